"""Rough magnitudes and logarithms."""

from typing import Any

from amaranth import C, Cat, Module, Mux, Signal

from ...model.arith.logarithm import LOG_FRACTION
from .block import delay, hold


def fold(word: Any) -> Any:
    """The magnitude of a signed word, one short if it is negative: it needs no adder."""
    return word[:-1] ^ word[-1].replicate(len(word) - 1)


def leading_one(m: Module, word: Any) -> Signal:
    """Combinational: the place of the highest one, or 0 if there is none."""

    def halve(bits: Any) -> Any:
        if len(bits) == 1:
            return C(0, 0)
        low, high = bits[: len(bits) // 2], bits[len(bits) // 2 :]
        return Cat(Mux(high.any(), halve(high), halve(low)), high.any())

    place = Signal(range(len(word)))
    padded = Signal(1 << len(place))
    m.d.comb += [padded.eq(word), place.eq(halve(padded))]
    return place


def logarithm(m: Module, word: Any) -> Signal:
    """Mitchell's base-2 logarithm of an unsigned word, ``LOGARITHM_LATENCY`` cycles later."""
    place = delay(m, leading_one(m, word))
    after = delay(m, word).shift_left(LOG_FRACTION).bit_select(place, LOG_FRACTION)
    return delay(m, Cat(after, place))


def magnitude(m: Module, re: Any, im: Any) -> Signal:
    """``|re + j im|`` within 3%, ``MAGNITUDE_LATENCY`` cycles later."""
    a, b = delay(m, fold(re)), delay(m, fold(im))
    large, small = delay(m, Mux(a > b, a, b)), delay(m, Mux(a > b, b, a))
    gain = delay(m, small.shift_right(1) - large.shift_right(3))
    size = hold(len(large) + 1)
    m.d.sync += size.eq(delay(m, large) + Mux(gain[-1], 0, gain[:-1]))
    return size
