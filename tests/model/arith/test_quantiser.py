import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sagesync.model import Format
from sagesync.model.arith.fast import quantiser as fast
from sagesync.model.arith.quantiser import quantise
from sagesync.model.formats import OVERFLOWS, ROUNDINGS

from .strategies import formats, words


@pytest.mark.parametrize("overflow", OVERFLOWS)
@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("fraction", [0, 2, 3, 5])
def test_every_word_quantises_as_in_fxpmath(fraction, rounding, overflow):
    target = Format(width=4, fraction=2, rounding=rounding, overflow=overflow)
    values = np.arange(-256, 256) / 2**fraction
    got, flags = np.transpose([quantise(word, fraction, target) for word in range(-256, 256)])
    np.testing.assert_array_equal(got, target.fxp(values).val)
    np.testing.assert_array_equal(got, target.from_float(values))
    roomy = Format(width=16, fraction=2, rounding=rounding)
    np.testing.assert_array_equal(flags != 0, roomy.fxp(values).val != got)


@given(words(40), st.integers(0, 30), formats())
def test_the_fast_quantiser_is_the_same(word, fraction, target):
    result, overflow = fast.quantise(word, fast.make_quantiser(fraction, target))
    assert (result, overflow != 0) == quantise(word, fraction, target)
