import numpy as np
import pytest
import scipy.stats

from sagesync.model import Score
from sagesync.model.scoring import FrameScore, Measured, Moments


def test_outliers_are_counted_apart_from_the_excess():
    score = Score.of([1.0, 3.0, 26.0, np.nan])
    assert score.excess_db == pytest.approx(10 * np.log10(2))
    assert score.outlier_rate == 0.5


def test_scores_add():
    assert Score.of([1.0, 30.0]) + Score.of([2.0]) == Score.of([1.0, 30.0, 2.0])


def test_the_interval_of_the_excess_covers_the_truth_19_times_in_20():
    scores = [Score.of(row) for row in np.random.default_rng(0).chisquare(1, (1000, 2000))]
    assert 0.93 < np.mean([abs(s.excess_db) < s.excess_margin_db for s in scores]) < 0.97


def test_the_interval_of_the_outliers_is_wilsons():
    expected = scipy.stats.binomtest(3, 1000).proportion_ci(method="wilson")
    assert Score(1000, 3).outlier_interval == pytest.approx(tuple(expected))


def test_a_score_has_the_interval_of_a_mean_of_its_inliers():
    inliers = np.array([0.5, 1.0, 4.0, 0.1])
    expected = 1.959964 * 10 / np.log(10) * scipy.stats.sem(inliers) / inliers.mean()
    assert Score.of([*inliers, 99]).excess_margin_db == pytest.approx(expected)
    assert Score.of([1.0, 99]).excess_margin_db == Score().excess_margin_db == np.inf
    assert np.isnan(Score().excess_db) and Score().outlier_interval == (0, 1)


def alike(rng):
    """Error ratios of frames whose four links err alike; one frame in 20 is an outlier."""
    ratios = np.where(rng.random((1000, 1)) < 0.05, 99, rng.chisquare(1, (1000, 1)))
    return ratios.repeat(4, axis=1)


def test_intervals_over_frames_cover_the_truth_where_those_over_links_do_not():
    rng = np.random.default_rng(1)
    batches = [alike(rng) for _ in range(600)]
    frames, links = [FrameScore.of(b) for b in batches], [Score.of(b) for b in batches]

    def covered(scores):
        return np.mean([s.outlier_interval[0] < 0.05 < s.outlier_interval[1] for s in scores])

    assert 0.92 < np.mean([s.excess_db.low < 0 < s.excess_db.high for s in frames]) < 0.98
    assert 0.92 < covered(frames) < 0.98 and covered(links) < 0.8


def test_with_no_outlier_seen_each_frame_counts_once():
    expected = scipy.stats.binomtest(0, 100).proportion_ci(method="wilson")
    assert FrameScore.of(np.ones((100, 4))).outlier_interval == pytest.approx(tuple(expected))


def test_a_ratio_of_means_cancels_the_noise_that_they_share():
    values = np.random.default_rng(2).exponential(size=500)
    moments = Moments.of(2 * values, values)
    assert moments.mean(2) == pytest.approx((values.mean(), 1.959964 * scipy.stats.sem(values)))
    assert moments.decibels({1: 1, 2: -1}) == pytest.approx((10 * np.log10(2), 0), abs=1e-6)


def test_the_margins_of_independent_values_add_in_quadrature():
    assert f"{(Measured(9, 3) - Measured(1, 4)) / 2:+.1f}" == "+4.0 ± 2.5"


def test_a_margin_is_rounded_up():
    shown = [f"{Measured(1, margin):.1f}" for margin in (0, 0.01, 0.2, np.inf)]
    assert shown == ["1.0 ± 0.0", "1.0 ± 0.1", "1.0 ± 0.2", "1.0 ± inf"]
