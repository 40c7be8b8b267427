import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sagesync.model import Format
from sagesync.model.arith import nco
from sagesync.model.arith.fast import nco as fast

from .strategies import words


@pytest.mark.parametrize("bits", [4, 9, 13])
def test_the_mirrored_table_is_the_quantised_circle(bits):
    phasor = Format(width=16, fraction=14)
    angle = 2 * np.pi * (np.arange(1 << bits) + 0.5) / (1 << bits)
    expected = phasor.fxp(np.stack([np.cos(angle), np.sin(angle)], axis=1)).val
    np.testing.assert_array_equal(nco.circle_table(bits, phasor), expected)


@given(words(24))
def test_dither_leaves_under_a_tenth_of_a_step_in_the_mean_phase(phase):
    steps = [nco.table_address(phase, n, 24, 10) + 0.5 - phase / 2**14 for n in range(16)]
    assert abs(np.mean((np.array(steps) + 512) % 1024 - 512)) < 0.1


@given(words(40), st.integers(0, 2047), st.integers(7, 32), st.integers(4, 16))
def test_the_fast_address_is_the_same(phase, n, width, bits):
    assert fast.table_address(phase, n, width, bits) == nco.table_address(phase, n, width, bits)
