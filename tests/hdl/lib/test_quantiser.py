import pytest
from amaranth import Module, Signal, signed

from sagesync.hdl.lib.quantiser import quantise
from sagesync.model import Format
from sagesync.model.arith import quantiser as model
from sagesync.model.formats import OVERFLOWS, ROUNDINGS

EVERY_WORD = range(-64, 64)


def hardware(drive, fraction, target):
    m, word = Module(), Signal(signed(7))
    outputs = quantise(m, "word", word, fraction, target)
    return list(zip(*drive(m, 128, [(word, 0, EVERY_WORD)], outputs), strict=True))


def expected(fraction, target):
    results = (model.quantise(word, fraction, target) for word in EVERY_WORD)
    return [(result, overflow != 0) for result, overflow in results]


@pytest.mark.parametrize("overflow", OVERFLOWS)
@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_every_word(drive, rounding, overflow):
    target = Format(width=4, fraction=2, rounding=rounding, overflow=overflow)
    for fraction in (0, 2, 3, 4, 5, 6, 10):
        assert hardware(drive, fraction, target) == expected(fraction, target)


def test_the_comparison_tells_the_tie_rules_apart(drive):
    up = Format(width=4, fraction=2, rounding="half-up")
    assert hardware(drive, 4, up) != expected(4, Format(width=4, fraction=2))
