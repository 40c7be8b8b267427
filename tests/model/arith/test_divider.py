from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from sagesync.model import Format
from sagesync.model.arith.divider import divide
from sagesync.model.arith.fast import divider as fast

from .strategies import formats, words


@given(words(20), st.sampled_from([1, 2, 8, 1024]) | st.integers(1, 2**19), formats(["saturate"]))
def test_a_quotient_is_rounded_as_if_exact(numerator, denominator, target):
    got, saturated = divide(numerator, denominator, 3, target)
    assert got == target.fxp(float(Fraction(numerator, 8 * denominator))).val
    word, overflow = fast.divide(numerator, denominator, fast.make_divider(3, target))
    assert (word, overflow != 0) == (got, saturated)


def test_a_ratio_just_below_the_range_counts_as_saturated():
    target = Format(width=4, fraction=0)
    assert [divide(top, 10, 0, target) for top in (-80, -81)] == [(-8, False), (-8, True)]
