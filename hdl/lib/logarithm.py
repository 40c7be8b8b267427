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


def logarithm(m: Module, name: str, word: Any, *, wide: bool = False) -> Signal:
    """Mitchell's base-2 logarithm of an unsigned word, ``LOGARITHM_LATENCY`` cycles later.

    One cycle picks the highest byte that is not zero, and the next the leading one within it.
    With ``wide``, the bytes are tested in a further cycle of their own.
    """
    used = Cat(word[k : k + 8].any() for k in range(0, len(word), 8))
    if wide:
        used, word = register(m, f"{name}_bytes_used", used), register(m, f"{name}_argument", word)
    scaled = word.shift_left(LOG_FRACTION)
    window = scaled[: 8 + LOG_FRACTION]
    for k in range(1, len(used)):
        window = Mux(used[k], scaled[8 * k : 8 * k + 8 + LOG_FRACTION], window)
    byte, window = (
        register(m, f"{name}_byte", leading_one(used)),
        register(m, f"{name}_window", window),
    )
    place = leading_one(window[LOG_FRACTION:])
    fraction = window[:LOG_FRACTION]
    for k in range(1, len(window) - LOG_FRACTION):
        fraction = Mux(window[k + LOG_FRACTION], window[k : k + LOG_FRACTION], fraction)
    return register(m, name, Cat(fraction, place, byte))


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
