"""Counting through the samples of one pass."""

from typing import Any

from amaranth import Array, C, Cat, Module, Signal
from amaranth.lib.wiring import In, Out

from ...model.sage.config import Config
from ..lib.block import Block, delay, hold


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
            self.valid.eq(self.start | self.valid & ~self.last),
            self.last.eq(self.n == self._length - 2),
            self.n.eq(self.n + self.valid),
        ]
        with m.If(self.last):
            m.d.sync += self.n.eq(0)
        return m


def link_address(m: Module, config: Config, link: Any, n: Any) -> Signal:
    """Where sample ``n`` of ``link`` lies in a memory of all links, a cycle later."""
    if config.length & config.length - 1 == 0:
        return delay(m, Cat(n, link))
    address = hold(range(config.pilots.size))
    bases = Array(C(index * config.length, len(address)) for index in range(config.transmitters))
    m.d.sync += address.eq(bases[link] + n)
    return address
