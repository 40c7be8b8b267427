"""The statistics, on Gaussian errors whose true values are known."""

import math

import numpy as np
import pytest

from sagesync.study.adapter import Errors
from sagesync.study.tally import Tally, sums_of


def errors(values):
    frames = np.zeros(len(values), int)
    return Errors({"cfo": 2 * values}, {"cfo": np.array(4.0)}, frames + 3, frames)


def noisier(rng, frames, added=0.1, shift=0.0):
    """Two links that err alike, as an estimator with ``added`` variance and its reference."""
    exact = np.repeat(rng.standard_normal((frames, 1)), 2, axis=1)
    rough = exact + math.sqrt(added) * rng.standard_normal((frames, 1)) + shift
    return Tally(sums_of(errors(rough), errors(exact)))


@pytest.mark.parametrize(
    ("statistic", "truth"),
    [("loss_db", 10 * math.log10(1.1)), ("excess_db", 10 * math.log10(1.1)), ("mse", 4.4)],
)
def test_intervals_cover_the_truth_95_times_in_100(statistic, truth):
    rng = np.random.default_rng(0)
    tallies = [noisier(rng, 1000) for _ in range(600)]
    results = [
        t.mse("cfo") if statistic == "mse" else getattr(t.score("cfo"), statistic) for t in tallies
    ]
    assert 0.92 < np.mean([abs(value - truth) < margin for value, margin in results]) < 0.98


def test_distortion_gives_the_loss_with_far_less_scatter():
    rng = np.random.default_rng(1)
    tallies = [noisier(rng, 2000, added=0.02) for _ in range(100)]
    distortions = [each.distortion_db("cfo") for each in tallies]
    assert np.mean(distortions) == pytest.approx(10 * math.log10(1.02), rel=0.02)
    assert np.std(distortions) < np.std([each.score("cfo").loss_db.value for each in tallies]) / 5


def test_bias_is_in_standard_deviations():
    tally = noisier(np.random.default_rng(2), 5000, added=0.01, shift=-0.2)
    assert tally.bias("cfo") == pytest.approx(-0.2, abs=0.01)


def test_far_and_missing_estimates_are_outliers():
    tally = Tally(sums_of(errors(np.array([[1.0], [-1.0], [5.1], [math.nan]]))))
    assert tally.score("cfo").outlier_rate == 0.5
    assert tally.score("cfo").excess_db.value == 0
    assert tally.sweeps == (3, 0)


def test_an_outlier_neither_hides_nor_fakes_a_wrong_residual():
    def residual_db(own, reference):
        pair = (errors(np.ones((1000, 1)))._replace(residual_power=p) for p in (own, reference))
        return Tally(sums_of(*pair)).residual_db

    even, outlier = np.ones(1000), np.r_[1e6, np.zeros(999)]
    assert residual_db(even + outlier, even) == pytest.approx(0, abs=0.03)
    assert residual_db(2 * even + outlier, even + outlier) == pytest.approx(3.01, abs=0.03)
