import numpy as np
import pytest
import scipy.stats

from sagesync.model import Score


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
