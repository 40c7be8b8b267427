"""Real and complex multipliers."""

import itertools
from typing import Any

from amaranth import Module, Mux, Signal, signed
from amaranth.lib.wiring import In, Out

from ...model.arith.timing import MULTIPLIER_LATENCY
from ...model.formats import Format
from .block import Block, hold, iq, register, register_parts, total, wire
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


def multiply(m: Module, name: str, a: Any, b: Any, logic_bits: int = 0) -> Signal:
    """The exact product of signed words, a cycle later.

    With an operand of at most ``logic_bits`` it is built from adders. A product too wide for one
    DSP block is registered in pieces, so the cycle after it also holds their sum.
    """
    terms, pairs = [], list(itertools.product(_pieces(a), _pieces(b)))
    for k, ((a_place, x), (b_place, y)) in enumerate(pairs):
        piece = hold(signed(len(x) + len(y) + 1), f"{name}_piece{k}" if len(pairs) > 1 else name)
        m.d.sync += piece.eq(_times(x, y, logic_bits))
        terms.append(piece.shift_left(a_place + b_place))
    return wire(m, f"{name}_whole", sum(terms[1:], terms[0]), signed(len(a) + len(b)))


def multiply_complex(
    m: Module,
    name: str,
    a: Any,
    b: Any,
    *,
    conjugate: bool = False,
    logic_bits: int = 0,
    apart: bool = False,
) -> list[Signal]:
    """The exact parts of ``a b``, or of ``a conj(b)``, two cycles later.

    On a large device the four DSP blocks may lie far ``apart``. Each then gets input registers of
    its own, which takes a third cycle.
    """

    def product(x: str, y: str) -> Signal:
        operands, own = [a[x], b[y]], f"{name}_{x}_by_{y}"
        for k, word in enumerate(operands if apart else ()):
            # Synthesis merges registers of one word, unless their power-on values differ.
            init = -1 * (x != y)
            operands[k] = Signal(word.shape(), name=f"{own}_{'ab'[k]}", init=init, reset_less=True)
            m.d.sync += operands[k].eq(word)
        return multiply(m, own, operands[0], operands[1], logic_bits)

    rr, ii, ir, ri = (
        product(*each) for each in (("re", "re"), ("im", "im"), ("im", "re"), ("re", "im"))
    )
    return register_parts(m, name, (rr + ii, ir - ri) if conjugate else (rr - ii, ir + ri))


def times_constant(word: Any, factor: int) -> Any:
    """A word times a positive constant, in adders and with no register."""
    return total([word.shift_left(k) for k in range(factor.bit_length()) if (factor >> k) & 1])


def squared_magnitude(m: Module, name: str, a: Any) -> Signal:
    """The exact ``|a|**2``, two cycles later."""
    re, im = (multiply(m, f"{name}_{k}", a[k], a[k]) for k in ("re", "im"))
    return register(m, name, (re + im)[: 2 * len(a.re)])


class ComplexMultiplier(Block):
    """Computes ``a b`` or ``a conj(b)`` once a cycle, exactly, and then quantises it.

    ``name`` is the product's quantisation point, and names its register. ``apart`` is as for
    :func:`multiply_complex`.

    Ports:
        a, b: In, complex; drive them from registers.
        product, overflow: Out, ``latency`` cycles later.
    """

    latency = MULTIPLIER_LATENCY

    def __init__(
        self,
        name: str,
        *,
        a: Format,
        b: Format,
        product: Format,
        conjugate: bool = False,
        logic_bits: int = 0,
        apart: bool = False,
    ) -> None:
        self._apart, self.latency = apart, MULTIPLIER_LATENCY + apart
        self._fraction, self._format = a.fraction + b.fraction, product
        self._conjugate, self._logic_bits, self._name = conjugate, logic_bits, name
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
            m,
            "exact",
            self.a,
            self.b,
            conjugate=self._conjugate,
            logic_bits=self._logic_bits,
            apart=self._apart,
        )
        product, overflow = quantise_pair(m, self._name, exact, self._fraction, self._format)
        m.d.comb += [self.product.eq(product), self.overflow.eq(overflow)]
        return m
