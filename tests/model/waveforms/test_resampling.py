import numpy as np
import pytest

from sagesync.model import InputError, SagesyncWarning, resample_pilots


def burst(t):
    """A smooth burst with no energy beyond 0.2 cycles for each unit of time."""
    return np.exp(-(((t - 150) / 30) ** 2) + 2j * np.pi * 0.15 * t)


@pytest.mark.parametrize("ratio", [1, 4, 0.5, 30.72 / 20, np.pi, 1.0001])
def test_resampled_pilots_keep_their_times(ratio):
    (made,) = resample_pilots(burst(np.arange(300)), 1e6, ratio * 1e6)
    assert len(made) == np.ceil(300 * ratio)
    np.testing.assert_allclose(made, burst(np.arange(len(made)) / ratio), atol=1e-4)


def test_a_pilot_that_fills_its_band_is_interpolated_by_sincs():
    pilot = 1j ** np.random.default_rng(0).integers(0, 4, 64)
    wanted = np.sinc(np.arange(160)[:, None] / 2.5 - np.arange(64)) @ pilot
    np.testing.assert_allclose(resample_pilots(pilot, "2M", "5M")[0], wanted, atol=5e-3)
    with pytest.warns(SagesyncWarning, match=r"loses \d\d% of its energy"):
        resample_pilots(pilot, "2M", "1M")


@pytest.mark.parametrize(
    ("rates", "cause"),
    [((1.92, 2e6), "did you mean 1.92M"), ((1e9, 1e3), "needs 2"), ((1e6, None), "give --rate")],
)
def test_rates_that_cannot_be_meant_are_refused(rates, cause):
    with pytest.raises(InputError, match=cause):
        resample_pilots(np.ones(64), *rates)
