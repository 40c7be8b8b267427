import pytest

from sagesync.hdl.lib.multiplier import ComplexMultiplier
from sagesync.model import Format
from sagesync.model.arith.fast.multiplier import multiply
from sagesync.model.arith.fast.quantiser import make_quantiser


@pytest.mark.parametrize("conjugate", [False, True])
@pytest.mark.parametrize(("left", "right"), [(18, 18), (18, 2), (7, 16), (21, 19), (37, 12)])
def test_products_in_dsp_blocks_in_logic_and_in_pieces(drive, words, left, right, conjugate):
    a, b, product = (Format(width=width, fraction=width - 1) for width in (left, right, 16))
    block = ComplexMultiplier(
        "product", a=a, b=b, product=product, conjugate=conjugate, logic_bits=7
    )
    xs, ys = words(left, 100, 2), words(right, 100, 2)
    inputs = [(block.a, 0, xs), (block.b, 0, ys)]
    got, overflow = drive(block, 100 + block.latency, inputs, [block.product, block.overflow])
    rule = make_quantiser(a.fraction + b.fraction, product)
    for k, (x, y) in enumerate(zip(xs, ys, strict=True), block.latency):
        re, im, over = multiply(*x, y[0], -y[1] if conjugate else y[1], rule)
        assert (got[k], overflow[k]) == ((re, im), over != 0)
