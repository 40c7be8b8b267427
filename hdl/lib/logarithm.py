"""Approximate magnitudes and logarithms, without a multiplier."""

from typing import Any

from amaranth import C, Cat, Module, Mux, Signal

from ...model.arith.logarithm import LOG_FRACTION
from .block import delay, hold, register, register_parts


def fold(word: Any) -> Any:
    """The magnitude of a signed word, one short if it is negative: it needs no adder."""
    return word[:-1] ^ word[-1].replicate(len(word) - 1)


def leading_one(word: Any) -> Any:
    """The place of an unsigned word's highest one, or 0 if there is none, in logic."""
    if len(word) <= 1:
        return C(0, 0)
    half = 1 << ((len(word) - 1).bit_length() - 1)
    low, high = word[:half], word[half:]
    return Cat(Mux(high.any(), leading_one(high), leading_one(low)), high.any())


def logarithm(m: Module, name: str, word: Any) -> Signal:
    """Mitchell's base-2 logarithm of an unsigned word, ``LOGARITHM_LATENCY`` cycles later."""
    place = register(m, f"{name}_exponent", leading_one(word))
    scaled = register(m, f"{name}_argument", word).shift_left(LOG_FRACTION)
    return register(m, name, Cat(scaled.bit_select(place, LOG_FRACTION), place))


def sort_parts(m: Module, name: str, re: Any, im: Any) -> tuple[Any, Any, Any]:
    """The larger and smaller of the parts' sizes after two cycles, and after one, if ``im`` won."""
    a, b = register_parts(m, f"{name}_abs", (fold(re), fold(im)))
    larger = register(m, f"{name}_larger", Mux(a > b, a, b))
    return larger, register(m, f"{name}_smaller", Mux(a > b, b, a)), b > a


def magnitude(m: Module, name: str, re: Any, im: Any) -> Signal:
    """``|re + j im|`` within 3%, ``MAGNITUDE_LATENCY`` cycles later."""
    larger, smaller, _ = sort_parts(m, name, re, im)
    excess = register(m, f"{name}_excess", smaller.shift_right(1) - larger.shift_right(3))
    size = hold(len(larger) + 1, name)
    m.d.sync += size.eq(delay(m, larger) + Mux(excess[-1], 0, excess[:-1]))
    return size
