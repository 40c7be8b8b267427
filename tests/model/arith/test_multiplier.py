from fxpmath import Fxp
from hypothesis import given
from hypothesis import strategies as st

from sagesync.model.arith.fast import multiplier as fast
from sagesync.model.arith.fast.quantiser import make_quantiser
from sagesync.model.arith.multiplier import ComplexWord
from sagesync.model.arith.quantiser import quantise

from .strategies import formats, words


@given(st.tuples(*[words(18)] * 4), formats())
def test_a_complex_product_is_rounded_once(operands, target):
    a, b, c, d = (Fxp(word, True, 18, 10, raw=True) for word in operands)
    expected = target.fxp(a * c - b * d).val, target.fxp(a * d + b * c).val
    exact = ComplexWord(*operands[:2]) * ComplexWord(*operands[2:])
    assert tuple(quantise(part, 20, target)[0] for part in exact) == expected
    assert fast.multiply(*operands, make_quantiser(20, target))[:2] == expected
