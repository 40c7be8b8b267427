"""Proofs that the quantiser and the divider meet the definition of a rounded ratio."""

from itertools import product
from typing import Any

from amaranth import C, Module, Mux, Signal, signed

from ...hdl.lib.block import Block
from ...hdl.lib.divider import Divider
from ...hdl.lib.quantiser import quantise
from ...model.formats import OVERFLOWS, ROUNDINGS, Format
from .properties import PropertySet, implies

# The input's width, the bits dropped (or added) and the output's width. The last two are as wide
# as the cores' own.
_ROUNDINGS = (
    (8, 3, 4), (8, 1, 2), (6, 2, 4), (6, 2, 5), (6, 2, 7), (3, 5, 2), (6, 0, 4), (5, -2, 5),
    (35, 15, 17), (37, 14, 18),
)  # fmt: skip
# Bits a cycle, the quotient's width and its fraction bits.
_DIVISIONS = ((1, 4, 2), (2, 5, 3), (2, 4, -2))
_NUMERATOR_BITS, _DENOMINATOR_BITS = 7, 4


class _Quantiser(Block):
    def __init__(self, word: Signal, fraction: int, target: Format) -> None:
        self._arguments = word, fraction, target
        super().__init__({})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self.result, self.overflow = quantise(m, "word", *self._arguments)
        return m


def _rounded(floor: Any, remainder: Any, divisor: Any, rounding: str) -> Any:
    """The rounding of ``floor + remainder / divisor``."""
    twice = remainder.shift_left(1)
    up = {
        "floor": 0,
        "trunc": (floor < 0) & (remainder != 0),
        "half-up": twice >= divisor,
        "half-even": (twice > divisor) | ((twice == divisor) & floor[0]),
    }
    return floor + up[rounding]


def _fitted(ideal: Any, target: Format) -> tuple[Any, Any]:
    """The word, and whether it overflowed."""
    low, high = ideal < target.lowest, ideal > target.highest
    if target.overflow == "wrap":
        return (ideal + C(0, target.width))[: target.width].as_signed(), low | high
    return Mux(low, target.lowest, Mux(high, target.highest, ideal)), low | high


def rounding(props: PropertySet) -> None:
    """Prove every rounding and overflow rule, for every word of ten pairs of formats."""
    for (bits, dropped, width), rule, overflow in product(_ROUNDINGS, ROUNDINGS, OVERFLOWS):
        target = Format(width=width, fraction=0, rounding=rule, overflow=overflow)
        word = props.anything(signed(bits))
        scope = props.open(_Quantiser(word, dropped, target))
        result, flag = scope.block.result, scope.block.overflow
        floor, unit = word.shift_right(dropped), 1 << max(dropped, 0)
        ideal = _rounded(floor, word & (unit - 1), unit, rule)
        expected, overflows = _fitted(ideal, target)
        props.claim("exact rounding", result == expected, flag == overflows)
        if (bits, rule, overflow) == (8, "half-even", "saturate") and dropped > 1:
            props.cover("an overflow by rounding alone", flag & (floor == target.highest))
            tie = word[:dropped] == unit // 2
            props.fault("exact rounding", scope, result, floor + 1, tie & ~flag)


def division(props: PropertySet) -> None:
    """Prove every rounding rule at both radices, for all operands, with a restart in any cycle."""
    start = props.anything()
    operands = props.anything(signed(_NUMERATOR_BITS)), props.anything(_DENOMINATOR_BITS)
    numerator, denominator = Signal.like(operands[0]), Signal.like(operands[1], init=1)
    props.assume(operands[1] > 0)
    props.lemma(denominator > 0)
    with props.m.If(start):
        props.m.d.sync += [numerator.eq(operands[0]), denominator.eq(operands[1])]
    age = props.age(start, 8)

    for radix, width, fraction in _DIVISIONS:
        top = numerator.shift_left(max(fraction, 0))
        bottom = denominator.shift_left(max(-fraction, 0))
        floor, remainder = Signal(top.shape()), Signal(bottom.shape())
        props.m.d.comb += [floor.eq(top // bottom), remainder.eq(top - floor * bottom)]
        for rule in ROUNDINGS:
            target = Format(width=width, fraction=fraction, rounding=rule)
            divider = Divider(
                numerator_bits=_NUMERATOR_BITS,
                denominator_bits=_DENOMINATOR_BITS,
                fraction=0,
                quotient=target,
                bits_per_cycle=radix,
            )
            scope, ready = props.open(divider), age >= divider.latency
            props.m.d.comb += [
                divider.start.eq(start),
                divider.numerator.eq(operands[0]),
                divider.denominator.eq(operands[1]),
            ]
            expected, overflows = _fitted(_rounded(floor, remainder, bottom, rule), target)
            flagged = divider.overflow == (overflows | (floor < target.lowest))
            props.claim("exact quotient", implies(ready, divider.quotient == expected, flagged))
            props.claim("bounded completion", divider.busy == ((age != 0) & ~ready))
            if (fraction, rule) == (_DIVISIONS[-1][2], "half-even"):
                tie = ready & (remainder.shift_left(1) == bottom) & (floor < 0)
                props.cover("a negative tie", tie & ~divider.overflow)
                props.fault("exact quotient", scope, scope["inexact"], 0)
                props.fault("bounded completion", scope, scope["rounds_left"], 1, ~start)
