import re

import numpy as np
import pytest

from sagesync.model import InputError
from sagesync.model.scoring import Interval, Measured
from sagesync.study import Runner
from sagesync.study.figures import PAPERS, reproduce
from sagesync.study.figures.claims import difference, lies, on_the_bound
from sagesync.study.figures.measure import Series, scored, sums_of_trial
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
        (0.0, 50, 0, "undecided"),
        (0.0, 20000, 400, "does not hold"),
    ],
)
def test_a_claim_on_the_bound_can_fail(excess_db, links, wild, verdict):
    errors = np.random.default_rng(0).standard_normal(links) ** 2
    errors *= 10 ** (excess_db / 10) / errors.mean()
    errors[:wild] = 1000
    sums = sums_of_trial(scored("e", errors, 1))
    assert on_the_bound("1", "", [(Series(np.array([20]), [sums]), "e")], 10, 30).verdict == verdict


def series_of(x, *results):
    return Series(np.array(x), [sums_of_trial(each) for each in results])


def test_means_intervals_and_crossings():
    series = series_of([0, 10], {"e": np.array([0.09, 0.11])}, {"e": np.array([1e-3] * 2)})
    assert series.at("e", 0) == pytest.approx((0.1, 1.96 * 0.01), rel=1e-4)
    snr, (low, high) = series.crossing("e", 1e-2)
    assert low < snr < high and snr == pytest.approx(5)
    assert series.crossing("e", 1e-4)[0] == np.inf


def test_a_comparison_on_shared_frames_is_paired():
    rng = np.random.default_rng(0)
    better = rng.chisquare(1, 400)
    series = series_of([0], {"worse": better * rng.uniform(1, 1.1, 400), "better": better})
    assert lies(series.ratio_db("worse", "better", 0), above=0) is True
    assert lies(series.db("worse", 0) - series.db("better", 0), above=0) is None


@pytest.mark.parametrize(
    ("values", "outcome"),
    [
        ([Measured(2, 0.5), Interval(1.1, 2.9)], True),
        ([Measured(2, 0.5), Measured(2.9, 0.2)], None),
        ([Measured(3.1, 0.2)], None),
        ([Measured(np.nan, np.inf)], None),
        ([Measured(3.3, 0.25)], False),
        ([Measured(3.3, 0.25)] + 40 * [Measured(2, 0.25)], None),
        ([difference(Measured(1, 0.1), Interval(0.5, np.inf))], False),
    ],
)
def test_only_an_interval_decides(values, outcome):
    assert lies(*values, above=1, below=3) is outcome


def test_a_few_frames_show_nothing_and_the_px_verdicts_name_our_variant(report):
    rows = report.table("claims").rows
    assert all(row["verdict"].startswith("undecided") for row in rows)
    expanded = [row["verdict"] for row in rows if "expanded forms" in row["claim"]]
    assert len(expanded) == 2 and all("our variant of PX" in each for each in expanded)


@pytest.mark.parametrize("options", [{"paper": "moose"}, {"frames": 1}, {"seed": -1}])
def test_bad_arguments_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        reproduce(**options)


@pytest.mark.long
def test_the_projects_own_targets_hold():
    for row in reproduce(quick=True).table("targets").rows:
        # A quick run's intervals are too wide to show 0.3 dB, so there the means must meet it.
        if row["verdict"] == "undecided":
            pattern = r"At worst (\S+) ± \S+ dB, and (\S+)% outliers"
            excess_db, outliers = map(float, re.match(pattern, row["measured"]).groups())
            assert excess_db <= 0.3 and outliers <= 0.5
        else:
            assert row["verdict"] == "holds"
