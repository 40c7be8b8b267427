import numpy as np
import pytest

from sagesync.study.adapter import Claims, Errors
from sagesync.study.tally import Tally, sums_of


def tally(error, present, link_status):
    """Of frames with one link, whose bound and stated deviation are 1."""
    error, present, status = (np.array(each)[:, None] for each in (error, present, link_status))
    claims, ones = Claims(present == 1, status, np.ones(error.shape)), np.ones(len(error))
    bound = np.where(present, 1, np.inf)
    return Tally(sums_of(Errors({"cfo": error}, {"cfo": bound}, ones, status, claims=claims)))


def test_each_kind_of_link_counts_where_it_should():
    # Sound twice, confidently wrong, flagged, absent but vouched for, and absent and flagged.
    result = tally([1, -3, 4.5, 9, 0, 70], [1, 1, 1, 1, 0, 0], [0, 0, 0, 64, 0, 4])
    cells = result.honesty.cells()
    assert (cells["wrong"], cells["vouched"]) == (2 / 4, 3 / 4)
    assert cells["scatter"] == pytest.approx(np.sqrt((1 + 9 + 4.5**2) / 3))
    assert cells["wrong_low"] < 0.5 < cells["wrong_high"]
    assert result.score("cfo").outlier_rate == 1 / 4
    assert result.score("cfo").excess_db.value == pytest.approx(10 * np.log10(30.25 / 3))
    assert (result.mse("cfo").value, result.bound("cfo")) == pytest.approx((111.25 / 4, 1))


def test_with_no_link_to_go_by_there_is_no_figure():
    result = tally([1, 2], [0, 0], [4, 4])
    cells = result.honesty.cells()
    assert np.isnan([cells["wrong"], cells["vouched"], cells["scatter"], result.bound("cfo")]).all()
