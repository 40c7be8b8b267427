"""Each of the core's blocks behind the plain ports of ``model/blocks/ports``.

The core hands a block its operands in whichever cycle they are ready, and holds them. A wrapper
adds only the registers that do the same for operands which all come with ``in_valid``.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from amaranth import Cat, Module, Signal, signed, unsigned
from amaranth.lib.wiring import In, Out

from ...model.blocks.ports import BlockPorts, Operand
from ...model.sage.scenario import Scenario
from ..lib.block import Block, assign_parts, delay, drive, hold, parts
from ..lib.counter import SampleCounter
from ..lib.nco import Nco
from ..sage.canceller import Canceller, PassInput
from ..sage.channel_divide import ChannelDivide
from ..sage.correlator import Correlator
from ..sage.newton import Newton
from ..sage.search import Search


class WrappedBlock(Block):
    """One block with the ports that ``ports`` lists, its strobes and ``out_valid``."""

    def __init__(self, ports: BlockPorts) -> None:
        self.ports, self.config = ports, ports.config
        super().__init__(
            {
                **dict.fromkeys(ports.strobes, In(1)),
                **{port.name: In(_shape(port)) for port in ports.inputs},
                "out_valid": Out(1),
                **{port.name: Out(_shape(port)) for port in ports.outputs},
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        _WIRING[self.ports.name](m, self)
        return m

    def operand(self, name: str) -> Any:
        """An input. A complex one is packed as the core's blocks take it."""
        if name in self.signature.members:
            return getattr(self, name)
        return Cat(getattr(self, f"{name}_re"), getattr(self, f"{name}_im"))

    def held(self, m: Module, name: str) -> Signal:
        """An input from the cycle after ``in_valid`` until the next operation."""
        kept = hold(self.operand(name).shape(), f"{name}_held")
        with m.If(self.in_valid):
            m.d.sync += kept.eq(self.operand(name))
        return kept

    def late(self, m: Module, name: str, cycles: int) -> Signal:
        return delay(m, self.operand(name), cycles, name)

    def first_beat(self, m: Module) -> Any:
        within_frame = Signal()
        m.d.sync += within_frame.eq(self.in_valid & ~self.in_last)
        return self.in_valid & ~within_frame

    def give(self, m: Module, **results: Any) -> None:
        for name, value in results.items():
            if name in self.signature.members:
                m.d.comb += getattr(self, name).eq(value)
            else:
                for suffix, part in zip(("re", "im"), parts(value), strict=True):
                    m.d.comb += getattr(self, f"{name}_{suffix}").eq(part)


def _shape(port: Operand) -> Any:
    return (signed if port.signed else unsigned)(port.width)


def _ends(m: Module, busy: Signal) -> Any:
    """A strobe in the first cycle after ``busy``."""
    return delay(m, busy, 1, "busy", reset=True) & ~busy


def _correlator(m: Module, outer: WrappedBlock) -> None:
    m.submodules.correlator = inner = Correlator(outer.config)
    drive(m, inner, start=outer.first_beat(m), x=outer.late(m, "residual", inner.x_time))
    drive(m, inner, **{n: outer.late(m, n, inner.pilot_time) for n in ("pilot", "phasor")})
    drive(m, inner, centre=outer.held(m, "centre") if outer.config.expanded else -1)
    s2_lag = outer.ports.latency - inner.product_time - 1
    outer.give(m, s0=inner.s0, s1=inner.s1, s2=inner.s2, overflow=inner.overflow)
    outer.give(m, out_valid=delay(m, inner.summed, s2_lag, "summed", reset=True))


def _newton(m: Module, outer: WrappedBlock) -> None:
    m.submodules.newton = inner = Newton(outer.config)
    drive(m, inner, start=delay(m, outer.in_valid, reset=True))
    drive(m, inner, **{each.name: outer.held(m, each.name) for each in outer.ports.operands})
    outer.give(m, step=inner.step, new_offset=inner.advanced, guarded=inner.guarded)
    outer.give(m, out_valid=_ends(m, inner.busy))
    if not outer.config.expanded:
        outer.give(m, new_reference=inner.moment)


def _divider(m: Module, outer: WrappedBlock) -> None:
    m.submodules.divide = inner = ChannelDivide(outer.config)
    # In the core it is the pilot meter that raises an energy of 0 to 1.
    energy = Cat(outer.pilot_energy[0] | ~outer.pilot_energy[1:].any(), outer.pilot_energy[1:])
    drive(m, inner, start=outer.in_valid, energy=energy)
    m.d.comb += assign_parts(inner.sum, (outer.s0_re, outer.s0_im))
    outer.give(m, gain=inner.gain, overflow=inner.overflow, out_valid=_ends(m, inner.busy))


def _frame_of_results(m: Module, outer: WrappedBlock, start: Any) -> None:
    m.submodules.counter = counter = SampleCounter(outer.config.length)
    drive(m, counter, start=delay(m, start, outer.ports.latency - 1, "start", reset=True))
    outer.give(m, out_valid=counter.valid)


def _nco(m: Module, outer: WrappedBlock) -> None:
    f = outer.config.formats
    m.submodules.nco = inner = Nco(
        width=f["offset"].width, centre_bits=1, phase_bits=f["phase"].width, phasor=f["phasor"]
    )
    drive(m, inner, start=outer.in_valid, offset=outer.frequency, centre=0)
    drive(m, inner, origin=outer.late(m, "first_phase", 1))
    outer.give(m, phasor=inner.phasor)
    _frame_of_results(m, outer, outer.in_valid)


def _canceller(m: Module, outer: WrappedBlock) -> None:
    # The residual comes in by the samples' port, not from the block's own memory. There are two
    # links, since a lone link's replica is never taken out.
    config = outer.config
    formats = {**config.formats, "sample": config.formats["residual"]}
    config = replace(config, pilots=config.pilots[[0, 0]], scenario=Scenario(), overrides=formats)
    m.submodules.canceller = inner = Canceller(config)
    drive(m, inner, source=PassInput.SAMPLES, cancel=1)
    early = inner.latency - outer.ports.latency
    drive(m, inner, sample=outer.late(m, "residual", inner.source_time - early))
    drive(m, inner, phasor=outer.late(m, "phasor", inner.phasor_time - early))
    drive(m, inner, **{n: outer.late(m, n, inner.pilot_time - early) for n in ("pilot", "gain")})
    outer.give(m, new_residual=inner.x)
    _frame_of_results(m, outer, outer.first_beat(m))


def _search(m: Module, outer: WrappedBlock) -> None:
    m.submodules.search = inner = Search(outer.config)
    drive(m, inner, valid=outer.in_valid, product=outer.operand("product"))
    offset = hold(len(outer.offset), "offset_held")
    with m.If(outer.in_valid & outer.in_last):
        m.d.sync += offset.eq(outer.offset)
    drive(m, inner, offset=offset)
    outer.give(m, jump=inner.jump, out_valid=_ends(m, inner.busy))


_WIRING: dict[str, Callable[[Module, WrappedBlock], None]] = {
    "correlator": _correlator,
    "newton": _newton,
    "divider": _divider,
    "nco": _nco,
    "canceller": _canceller,
    "search": _search,
}
