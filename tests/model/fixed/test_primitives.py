"""Each integer primitive against fxpmath, or against exact arithmetic where fxpmath has none."""

import math
from fractions import Fraction

import numpy as np
import pytest
from fxpmath import Fxp
from hypothesis import given
from hypothesis import strategies as st

from sagesync.model import Format
from sagesync.model.arith import cordic as rotator
from sagesync.model.arith import divider, logarithm, multiplier, quantiser
from sagesync.model.arith import nco as oscillator
from sagesync.model.formats import OVERFLOWS, ROUNDINGS


def words(width):
    low, high = -(1 << width - 1), (1 << width - 1) - 1
    return st.sampled_from([low, low + 1, -1, 0, high]) | st.integers(low, high)


def formats(overflows=OVERFLOWS):
    return st.builds(
        Format,
        width=st.integers(2, 20),
        fraction=st.integers(0, 16),
        rounding=st.sampled_from(ROUNDINGS),
        overflow=st.sampled_from(overflows),
    )


@pytest.mark.parametrize("overflow", OVERFLOWS)
@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("fraction", [0, 2, 3, 5])
def test_every_word_quantises_as_in_fxpmath(fraction, rounding, overflow):
    target = Format(width=4, fraction=2, rounding=rounding, overflow=overflow)
    values = np.arange(-256, 256) / 2**fraction
    rule = quantiser.make_rule(fraction, target)
    got, flags = np.transpose([quantiser.quantise(word, rule) for word in range(-256, 256)])
    np.testing.assert_array_equal(got, target.fxp(values).val)
    np.testing.assert_array_equal(got, target.from_float(values))
    roomy = Format(width=16, fraction=2, rounding=rounding)
    np.testing.assert_array_equal(flags != 0, roomy.fxp(values).val != got)


@given(st.tuples(*[words(18)] * 4), formats())
def test_a_complex_product_is_rounded_once(operands, target):
    a, b, c, d = (Fxp(word, True, 18, 10, raw=True) for word in operands)
    got = multiplier.multiply(*operands, quantiser.make_rule(20, target))
    assert got[:2] == (target.fxp(a * c - b * d).val, target.fxp(a * d + b * c).val)


@given(words(20), st.sampled_from([1, 2, 8, 1024]) | st.integers(1, 2**19), formats(["saturate"]))
def test_a_quotient_is_rounded_as_if_exact(numerator, denominator, target):
    got, _ = divider.divide(numerator, denominator, divider.make_division(3, target))
    assert got == target.fxp(float(Fraction(numerator, 8 * denominator))).val


@pytest.mark.parametrize("bits", [4, 9, 13])
def test_the_mirrored_table_is_the_quantised_circle(bits):
    phasor = Format(width=16, fraction=14)
    angle = 2 * np.pi * (np.arange(1 << bits) + 0.5) / (1 << bits)
    expected = phasor.fxp(np.stack([np.cos(angle), np.sin(angle)], axis=1)).val
    np.testing.assert_array_equal(oscillator.circle_table(bits, phasor), expected)


@given(words(24))
def test_dither_leaves_under_a_tenth_of_a_step_in_the_mean_phase(phase):
    steps = [oscillator.table_address(phase, n, 24, 10) + 0.5 - phase / 2**14 for n in range(16)]
    assert abs(np.mean((np.array(steps) + 512) % 1024 - 512)) < 0.1


@given(words(22), words(22), words(20))
def test_the_rotator_turns_with_unit_gain(x, y, angle):
    re, im, _ = rotator.rotate(x, y, angle, 20, rotator.cordic_program(15, 20), False)
    exact = complex(x, y) * np.exp(2j * np.pi * angle / 2**20)
    assert abs(complex(re, im) - exact) < abs(exact) * 2**-13 + 16


@given(st.floats(-0.5, 0.5))
def test_the_rotator_measures_an_angle(turns):
    vector = 2**20 * np.exp(2j * np.pi * turns)
    program = rotator.cordic_program(15, 20)
    size, _, angle = rotator.rotate(round(vector.real), round(vector.imag), 0, 20, program, True)
    assert abs((angle / 2**20 - turns + 0.5) % 1 - 0.5) < 2**-15
    assert size == pytest.approx(2**20, rel=1e-4)


@given(st.integers(1, 2**61))
def test_the_logarithm_is_within_a_quarter_octave(word):
    assert -1e-9 <= math.log2(word) - logarithm.logarithm(word) / 8 < 0.22


@given(words(30), words(30))
def test_the_magnitude_is_within_three_percent(re, im):
    assert abs(logarithm.magnitude(re, im) - math.hypot(re, im)) <= 0.03 * math.hypot(re, im) + 3
