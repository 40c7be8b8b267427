"""Real and complex products."""

from typing import Any

from amaranth import Module, Mux, Signal, signed
from amaranth.lib.wiring import In, Out

from ...model.arith.timing import MULTIPLIER_LATENCY
from ...model.formats import Format
from .block import Block, delay, iq
from .quantiser import quantise_pair

DSP_BITS = 18


def _pieces(word: Any) -> list[tuple[int, Any]]:
    """A signed word as shifted pieces that each fit a DSP block's signed input."""
    if len(word) <= DSP_BITS:
        return [(0, word)]
    low = DSP_BITS - 1
    upper = _pieces(word[low:].as_signed())
    return [(0, word[:low]), *((low + place, piece) for place, piece in upper)]


def _times(a: Any, b: Any, logic_bits: int) -> Any:
    narrow, wide = sorted((a, b), key=len)
    if len(narrow) > logic_bits:
        return a * b
    rows: list[Any] = [Mux(bit, wide, 0).shift_left(place) for place, bit in enumerate(narrow)]
    top = rows.pop()
    return sum(rows) - top if narrow.shape().signed else sum(rows) + top


def multiply(m: Module, a: Any, b: Any, logic_bits: int = 0) -> Signal:
    """The exact product of signed words, a cycle later.

    With an operand of at most ``logic_bits`` it is built from adders. A product too wide for one
    DSP block is registered in pieces, so the cycle after it also holds their sum.
    """
    terms = []
    for a_place, a_piece in _pieces(a):
        for b_place, b_piece in _pieces(b):
            partial = Signal(signed(len(a_piece) + len(b_piece) + 1), reset_less=True)
            m.d.sync += partial.eq(_times(a_piece, b_piece, logic_bits))
            terms.append(partial.shift_left(a_place + b_place))
    product = Signal(signed(len(a) + len(b)))
    m.d.comb += product.eq(sum(terms[1:], terms[0]))
    return product


def multiply_complex(
    m: Module, a: Any, b: Any, *, conjugate: bool = False, logic_bits: int = 0
) -> tuple[Signal, Signal]:
    """The exact parts of ``a b``, or of ``a conj(b)``, two cycles later."""
    rr, ii, ir, ri = (
        multiply(m, x, y, logic_bits)
        for x, y in ((a.re, b.re), (a.im, b.im), (a.im, b.re), (a.re, b.im))
    )
    re, im = (rr + ii, ir - ri) if conjugate else (rr - ii, ir + ri)
    return delay(m, re), delay(m, im)


class ComplexMultiplier(Block):
    """``a b`` or ``a conj(b)``, exact until it is quantised once. One product a cycle.

    Ports:
        a, b: In, complex; drive them from registers.
        product, overflow: Out, ``latency`` cycles later.
    """

    latency = MULTIPLIER_LATENCY

    def __init__(
        self, *, a: Format, b: Format, product: Format, conjugate: bool = False, logic_bits: int = 0
    ) -> None:
        self._fraction, self._format = a.fraction + b.fraction, product
        self._conjugate, self._logic_bits = conjugate, logic_bits
        super().__init__(
            {
                "a": In(iq(a.width)),
                "b": In(iq(b.width)),
                "product": Out(iq(product.width)),
                "overflow": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        exact = multiply_complex(
            m, self.a, self.b, conjugate=self._conjugate, logic_bits=self._logic_bits
        )
        product, overflow = quantise_pair(m, exact, self._fraction, self._format)
        m.d.comb += [self.product.eq(product), self.overflow.eq(overflow)]
        return m
