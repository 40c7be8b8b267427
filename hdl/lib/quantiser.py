"""Rounding and overflow."""

from typing import Any

from amaranth import C, Module, Mux, Signal, signed

from ...model.formats import Format
from .block import assign_parts, hold, iq


def quantise(m: Module, word: Any, fraction: int, target: Format) -> tuple[Signal, Signal]:
    """Combinational: a signed word with ``fraction`` bits brought to ``target``; and overflow."""
    right = max(fraction - target.fraction, 0)
    wide = Signal(signed(max(len(word), right + 1)))
    m.d.comb += wide.eq(word)
    kept = wide.shift_left(target.fraction - fraction)
    negative = wide[-1]
    up = Signal()
    if right and target.rounding == "trunc":
        m.d.comb += up.eq(negative & wide[:right].any())
    elif right and target.rounding == "half-up":
        m.d.comb += up.eq(wide[right - 1])
    elif right and target.rounding == "half-even":
        m.d.comb += up.eq(wide[right - 1] & (wide[: right - 1].any() | wide[right]))

    result, overflow = Signal(signed(target.width)), Signal()
    if len(kept) < target.width:
        m.d.comb += result.eq(kept + up)
        return result, overflow
    # The range is judged before the increment, so that one short carry chain ends the path.
    body, head = kept[: target.width - 1], kept[target.width - 1 :]
    carries = up & body.all()
    inside = ~head.any() | head.all()
    leaves = carries & ~head.any()
    returns = carries & (head.as_signed() == -2) if len(head) > 1 else C(0)
    m.d.comb += overflow.eq(~inside & ~returns | leaves)
    if target.overflow == "wrap":
        m.d.comb += result.eq(kept + up)
    else:
        clamped = Mux(inside, kept[: target.width], Mux(negative, target.lowest, target.highest))
        m.d.comb += result.eq(clamped + (up & inside & ~leaves))
    return result, overflow


def quantise_pair(m: Module, words: Any, fraction: int, target: Format) -> tuple[Any, Signal]:
    """Registered, a cycle later: a real and an imaginary word as one ``iq``; and overflow."""
    (re, over_re), (im, over_im) = (quantise(m, word, fraction, target) for word in words)
    result, overflow = hold(iq(target.width)), hold(1)
    m.d.sync += [*assign_parts(result, (re, im)), overflow.eq(over_re | over_im)]
    return result, overflow
