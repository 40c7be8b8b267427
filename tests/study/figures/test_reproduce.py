import numpy as np
import pytest

from sagesync.model import InputError
from sagesync.study import Runner
from sagesync.study.figures import PAPERS, reproduce
from sagesync.study.figures.claims import on_the_bound
from sagesync.study.figures.measure import Series, moments, scored
from sagesync.study.report.content import Figure

NUMBERS = {
    "pham": range(1, 12),
    "bharathi": range(5, 9),
    "salari": range(3, 6),
    "zarikoff": range(2, 8),
    "chiang": range(1, 5),
}


@pytest.fixture(scope="module")
def report():
    return reproduce(frames=12, runner=Runner(workers=1))


def curves(report, name, panel=0):
    return {curve.label: np.array(curve.y) for curve in report.figure(name).panels[panel].curves}


def test_every_figure_of_the_papers_has_data(report):
    figures = [item for item in report.items if isinstance(item, Figure)]
    expected = [f"{paper}-{number:02}" for paper in PAPERS for number in NUMBERS[paper]]
    assert [figure.name for figure in figures] == expected
    for figure in figures:
        assert all(np.isfinite(curve.y).all() for curve in figure.panels[0].curves), figure.name
    assert {row["paper"] for row in report.table("claims").rows} == set(PAPERS)


@pytest.mark.parametrize("name", ["pham-11", "bharathi-08"])
def test_error_rates_lie_between_perfect_knowledge_and_no_correction(report, name):
    rates = {label: rate.mean() for label, rate in curves(report, name).items()}
    perfect, uncorrected = rates.pop("perfect knowledge"), rates.pop("no offset correction")
    assert perfect < min(rates.values()) <= max(rates.values()) < uncorrected


def test_a_paper_alone_gets_the_same_draws_and_another_seed_does_not(report):
    def run(seed):
        return reproduce("salari", frames=12, seed=seed, runner=Runner(workers=1))

    assert run(0).figure("salari-05").panels[0] == report.figure("salari-05").panels[0]
    assert run(1).figure("salari-05").panels[0] != report.figure("salari-05").panels[0]


@pytest.mark.parametrize(
    ("excess_db", "links", "wild", "verdict"),
    [
        (0.0, 20000, 0, "holds"),
        (0.6, 20000, 0, "does not hold"),
        (0.6, 50, 0, "undecided"),
        (0.0, 20000, 400, "does not hold"),
    ],
)
def test_a_claim_on_the_bound_can_fail(excess_db, links, wild, verdict):
    errors = np.random.default_rng(0).standard_normal(links) ** 2
    errors *= 10 ** (excess_db / 10) / errors.mean()
    errors[:wild] = 1000
    sums = {key: np.array(value, float) for key, value in scored("e", errors, 1).items()}
    assert on_the_bound("1", "", [(Series(np.array([20]), [sums]), "e")], 10, 30).verdict == verdict


def test_means_intervals_and_crossings():
    series = Series(np.array([0, 10]), [{"e": moments([0.05, 0.15])}, {"e": moments([1e-3] * 2)}])
    np.testing.assert_allclose(series.mean("e"), [0.1, 1e-3])
    np.testing.assert_allclose(series.margin("e"), [1.96 * 0.05, 0], atol=1e-9)
    assert series.crossing("e", 1e-2) == pytest.approx(5)
    assert np.isnan(series.crossing("e", 1e-4))


@pytest.mark.parametrize("options", [{"paper": "moose"}, {"frames": 1}, {"seed": -1}])
def test_bad_arguments_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        reproduce(**options)


@pytest.mark.long
def test_the_projects_own_targets_hold():
    rows = reproduce(quick=True).table("targets").rows
    assert [row for row in rows if row["verdict"] != "holds"] == []
