import math

from hypothesis import given
from hypothesis import strategies as st

from sagesync.model.arith.fast import logarithm as fast
from sagesync.model.arith.logarithm import logarithm, magnitude

from .strategies import words


@given(st.integers(1, 2**61))
def test_the_logarithm_is_within_a_quarter_octave(word):
    assert -1e-9 <= math.log2(word) - logarithm(word) / 8 < 0.22


@given(words(30), words(30))
def test_the_magnitude_is_within_three_percent(re, im):
    assert abs(magnitude(re, im) - math.hypot(re, im)) <= 0.03 * math.hypot(re, im) + 3


@given(words(62), words(8) | words(62))
def test_the_fast_ones_are_the_same(re, im):
    assert fast.magnitude(re, im) == magnitude(re, im)
    assert fast.logarithm(abs(im)) == logarithm(abs(im))
