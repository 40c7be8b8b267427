import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sagesync.model.links.basis import MARGIN, PilotBank

PILOT = np.exp(1j * np.arange(20) ** 2)
BANK = PilotBank(PILOT[None], 30)
DELAYS = st.floats(-25, 35) | st.integers(-25, 35).map(float)


def by_definition(delay, n=range(30)):
    return np.sinc(np.array(n)[:, None] - delay - np.arange(20)) @ PILOT


@given(DELAYS)
def test_a_delay_is_the_sinc_interpolation_and_its_slope(delay):
    value, slope = BANK.delayed(np.array([0]), np.array([delay]), slopes=True)
    difference = (by_definition(delay + 1e-4) - by_definition(delay - 1e-4)) / 2e-4
    np.testing.assert_allclose(value, by_definition(delay), atol=1e-6)
    np.testing.assert_allclose(slope, difference, atol=1e-5)


@given(DELAYS)
def test_many_delays_differ_from_that_only_beyond_the_margin(delay):
    near = np.abs(np.arange(30) - delay - 9.5) < 9 + MARGIN - 1
    row = BANK.delayed_many(0, np.array([delay, 1.5]))[0]
    np.testing.assert_allclose(row[near], by_definition(delay)[near], atol=1e-5)
