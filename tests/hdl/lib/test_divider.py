import itertools

import numpy as np
import pytest

from sagesync.hdl.lib.divider import Divider
from sagesync.model import Format
from sagesync.model.arith.divider import divide


def check(drive, operands, widths, fraction, quotient, bits_per_cycle):
    block = Divider(
        numerator_bits=widths[0],
        denominator_bits=widths[1],
        fraction=fraction,
        quotient=quotient,
        bits_per_cycle=bits_per_cycle,
    )
    period, (tops, bottoms) = block.latency, np.transpose(operands)
    inputs = [
        (block.start, 0, ([1] + [0] * (period - 1)) * len(operands)),
        (block.numerator, 0, tops.repeat(period)),
        (block.denominator, 0, bottoms.repeat(period)),
    ]
    outputs = [block.quotient, block.overflow, block.busy]
    got, overflow, busy = drive(block, period * len(operands) + 1, inputs, outputs)
    assert busy[: period + 1] == [0] + [1] * (period - 1) + [0]
    expected = [divide(*pair, fraction, quotient) for pair in operands]
    assert got[period::period] == [word for word, _ in expected]
    assert overflow[period::period] == [over != 0 for _, over in expected]


@pytest.mark.parametrize("bits_per_cycle", [1, 2])
@pytest.mark.parametrize(
    ("fraction", "rounding"), [(0, "half-even"), (1, "trunc"), (4, "half-even"), (2, "floor")]
)
def test_every_small_division(drive, fraction, rounding, bits_per_cycle):
    operands = list(itertools.product(range(-32, 32), range(1, 8)))
    quotient = Format(width=3, fraction=1, rounding=rounding)
    check(drive, operands, (6, 3), fraction, quotient, bits_per_cycle)


@pytest.mark.parametrize("bits_per_cycle", [1, 2])
def test_wide_divisions(drive, words, bits_per_cycle):
    operands = list(zip(words(24, 60), np.clip(np.abs(words(24, 60)), 1, 2**23 - 1), strict=True))
    check(drive, operands, (24, 23), 0, Format(width=18, fraction=16), bits_per_cycle)
