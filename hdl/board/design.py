"""A core with its serial link and its self-test."""

from typing import Any

from amaranth.hdl import (
    ClockDomain,
    ClockSignal,
    DomainRenamer,
    Module,
    Mux,
    ResetInserter,
    ResetSignal,
    Signal,
)

from ...model.errors import InputError
from ..adapter import Hardware
from ..lib.block import signals
from .bridge import Bridge
from .link import Link
from .pins import BoardPins
from .protocol import BAUD, LEAST_CYCLES_PER_BIT
from .selftest import SelfTest

LEAST_CLOCK_MHZ = LEAST_CYCLES_PER_BIT * BAUD / 1e6


def cycles_per_bit(clock_mhz: float) -> float:
    """The ratio of a clock to the serial line's rate, refused if the receiver cannot work."""
    if clock_mhz < LEAST_CLOCK_MHZ:
        raise InputError(f"the serial link needs clock_mhz of {LEAST_CLOCK_MHZ:g} or more")
    return clock_mhz * 1e6 / BAUD


class BoardDesign(BoardPins):
    """A board's top level. The self-test drives the core until an LED lights, then the link."""

    def __init__(self, hardware: Hardware, identity: bytes, cycles_per_bit: float) -> None:
        super().__init__()
        self._hardware, self._identity = hardware, identity
        self._cycles_per_bit = cycles_per_bit

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        hardware, tested = self._hardware, Signal(name="tested")
        bridge, link = Bridge(hardware.core()), Link(self._identity, self._cycles_per_bit)
        test = SelfTest(hardware.golden(), bridge.codec, hardware.timeout())
        core_reset, link_reset = signals("core_reset link_reset", init=1)
        # A domain of its own, on the same clock, lets one register drive the core's reset.
        m.domains.work = work = ClockDomain(local=True)
        m.d.comb += [work.clk.eq(ClockSignal()), ResetSignal("work").eq(core_reset)]
        m.submodules.bridge = DomainRenamer("work")(bridge)
        m.submodules.link = ResetInserter(link_reset)(link)
        m.submodules.self_test = test

        m.d.sync += [tested.eq(test.passed | test.failed), link_reset.eq(~tested)]
        m.d.sync += core_reset.eq(test.waiting | link.restart)
        m.d.comb += [
            link.rx.eq(self.rx),
            self.tx.eq(link.tx),
            self.passed.eq(test.passed),
            self.failed.eq(test.failed),
            link.passed.eq(test.passed),
            test.source.eq(bridge.source),
            bridge.i.payload.eq(Mux(tested, link.o.payload, test.o.payload)),
            bridge.i.valid.eq(Mux(tested, link.o.valid, test.o.valid)),
            bridge.o.ready.eq(Mux(tested, link.i.ready, test.i.ready)),
        ]
        for user in (link, test):
            m.d.comb += [user.o.ready.eq(bridge.i.ready), user.i.valid.eq(bridge.o.valid)]
            m.d.comb += user.i.payload.eq(bridge.o.payload)
        return m
