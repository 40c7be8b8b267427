"""The counter that numbers the samples of a pass, and their addresses in a memory."""

from typing import Any

from amaranth import Array, C, Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from .block import Block, hold, register


class SampleCounter(Block):
    """Numbers the samples of a pass, beginning in the cycle after ``start``.

    Ports:
        start: In, a strobe.
        valid, n: Out; ``n`` rests at 0.
        last: Out, high with the final sample.
    """

    def __init__(self, length: int) -> None:
        self._length = length
        super().__init__({"start": In(1), "valid": Out(1), "n": Out(range(length)), "last": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.sync += [
            self.valid.eq(self.start | (self.valid & ~self.last)),
            self.last.eq(self.n == self._length - 2),
            self.n.eq(self.n + self.valid),
        ]
        with m.If(self.last):
            m.d.sync += self.n.eq(0)
        return m


def run_address(m: Module, name: str, start: Any, first: Any, width: int) -> Signal:
    """An address that is ``first`` in the cycle after ``start``, and then counts on without end."""
    address = hold(width, name)
    m.d.sync += address.eq(Mux(start, first, address + 1))
    return address


def row_address(m: Module, name: str, shape: tuple[int, ...], row: Any, n: Any) -> Signal:
    """The address of sample ``n`` of ``row``, a cycle later, in a memory of that ``shape``."""
    rows, length = shape
    if length.bit_count() == 1:
        return register(m, name, Cat(n, row))
    address = hold(range(rows * length), name)
    m.d.sync += address.eq(Array(C(k * length, len(address)) for k in range(rows))[row] + n)
    return address
