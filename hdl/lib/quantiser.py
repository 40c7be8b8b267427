"""The quantiser, which rounds a word to a format and handles overflow."""

from typing import Any

from amaranth import C, Cat, Module, Mux, Signal, signed

from ...model.formats import Format
from .block import assign_parts, hold, iq, named_parts, register, signals, wire


def quantise(m: Module, name: str, word: Any, fraction: int, target: Format) -> tuple[Any, Any]:
    """A signed word with ``fraction`` bits, rounded to ``target`` in logic, and its overflow."""
    right = max(fraction - target.fraction, 0)
    wide = wire(m, f"{name}_unrounded", word, signed(max(len(word), right + 1)))
    kept = wide.shift_left(target.fraction - fraction)
    negative = wide[-1]
    up, overflow = signals(f"{name}_rounds_up {name}_overflows")
    if right and target.rounding == "trunc":
        m.d.comb += up.eq(negative & wide[:right].any())
    elif right and target.rounding == "half-up":
        m.d.comb += up.eq(wide[right - 1])
    elif right and target.rounding == "half-even":
        m.d.comb += up.eq(wide[right - 1] & (wide[: right - 1].any() | wide[right]))

    result = Signal(signed(target.width), name=f"{name}_rounded")
    if right and target.rounding == "half-even":
        # Every half rounds up and a tie is then made even, so the carry need not wait for the test.
        tie = wide[right - 1] & ~wide[: right - 1].any()
        raised = wire(m, f"{name}_raised", kept + wide[right - 1], result.shape())
        m.d.comb += result.eq(Cat(raised[0] & ~tie, raised[1:]))
    else:
        m.d.comb += result.eq(kept + up)
    if len(kept) < target.width:
        return result, overflow
    # The range is judged beside the increment, so that only one multiplexer follows the carry.
    body, head = kept[: target.width - 1], kept[target.width - 1 :]
    carries = up & body.all()
    inside = ~head.any() | head.all()
    topmost = body.all() & ~head.any()
    returns = carries & (head.as_signed() == -2) if len(head) > 1 else C(0)
    m.d.comb += overflow.eq((~inside & ~returns) | (up & topmost))
    if target.overflow == "saturate":
        rounds = bool(right) and target.rounding != "floor"
        with m.If(~inside | (topmost & rounds)):
            m.d.comb += result.eq(Mux(negative, target.lowest, target.highest))
    return result, overflow


def quantise_pair(m: Module, name: str, words: Any, fraction: int, target: Format) -> Any:
    """Two parts quantised into the complex register ``name`` a cycle later, and their overflow."""
    (re, over_re), (im, over_im) = (
        quantise(m, *each, fraction, target) for each in named_parts(name, words)
    )
    result = hold(iq(target.width), name)
    m.d.sync += assign_parts(result, (re, im))
    return result, register(m, f"{name}_overflow", over_re | over_im)
