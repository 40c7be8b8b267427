"""The estimator of one frame: its blocks, and the wires between them."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.basis.config import BasisConfig
from ...model.basis.fixed.core import FORGET
from ...model.basis.streams import BasisStreams, frame_stream
from ...model.basis.timing import HIDDEN_TIME, TURN_LATENCY, pass_times
from ...model.sage.points import time_bits
from ...model.sage.ports import PILOT_PORT
from ...model.status import Status
from ..lib.axis import stream_members
from ..lib.block import (
    Block,
    add_memory,
    delay,
    drive,
    hold,
    holds,
    keep,
    peek,
    register,
    taps,
    write,
)
from ..lib.counter import SampleCounter
from ..lib.multiplier import ComplexMultiplier
from ..lib.nco import Nco
from ..sage.framer import Framer
from ..sage.pilots import PilotLoader
from .canceller import Canceller
from .controller import Controller
from .judge import Judge
from .projector import Projector
from .reporter import Reporter
from .search import Search
from .step import Step
from .waveforms import WaveformMemory


class Estimator(Block):
    """Estimates every link's delay, offset and gains from a frame. It is the framed core's top.

    All streams obey AXI4-Stream. One frame is taken in while the one before is worked on.

    Ports:
        s_axis: In, a packet for each frame; ``id`` and ``user`` count on its first beat.
        s_pilot: In, a packet that replaces all waveforms, for the frames begun after it.
        m_axis: Out, a ``RECORD`` for each link. In a receiver it is called ``m_packet``.
        m_gain: Out, a ``GAIN`` for each waveform of each link.

    In a receiver:
        origin, flags: In, the number of the frame's first sample, and status flags to add.
        finished: Out, a strobe after each frame, which may have had no results.
    """

    def __init__(self, config: BasisConfig) -> None:
        self._config, ports, f = config, BasisStreams(config), config.formats
        links, count, window = config.basis.given.shape
        self._framer = Framer(frame_stream(), config.frame, f["sample"])
        self._loader = PilotLoader(ports.pilots, links * (count + 1) * window, PILOT_PORT)
        self._control, self._waveforms = Controller(config), WaveformMemory(config)
        self._canceller, self._projector = Canceller(config), Projector(config)
        self._step, self._judge, self._reporter = Step(config), Judge(config), Reporter(config)
        self._search = Search(config) if config.delays > 1 else None
        self._records = ports.results.name
        members = stream_members((frame_stream(), ports.pilots, ports.results, ports.gains))
        inner = {"origin": In(32), "flags": In(8), "finished": Out(1)}
        super().__init__(members | inner if config.detects else members)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for name, block in vars(self).items():
            if isinstance(block, Block):
                m.submodules[name.lstrip("_")] = block
        framer, loader, control, reporter = (
            self._framer,
            self._loader,
            self._control,
            self._reporter,
        )
        wiring.connect(m, wiring.flipped(self.s_axis), framer.i)
        wiring.connect(m, wiring.flipped(self.s_pilot), loader.i)
        wiring.connect(m, reporter.records, wiring.flipped(getattr(self, self._records)))
        wiring.connect(m, reporter.gains, wiring.flipped(self.m_gain))
        start = Signal()
        m.d.sync += start.eq(framer.full & control.idle & ~start)
        drive(m, framer, admit=loader.admit)
        drive(m, loader, quiet=framer.empty & control.idle)
        drive(m, self._waveforms, rewind=loader.measure, store=loader.store, word=loader.word)
        drive(m, control, start=start, reported=reporter.done)

        misframed, saturated = holds("misframed saturated")
        overflow = register(m, "overflow", self._passes(m), reset=True)
        with m.If(start):
            m.d.sync += [misframed.eq(framer.misframed | loader.misframed)]
        m.d.sync += saturated.eq(Mux(start, framer.clipped, saturated | overflow))
        flags = Mux(misframed, Status.BAD_FRAMING.value, 0) | Mux(
            saturated, Status.SATURATED.value, 0
        )
        drive(m, reporter, start=control.report, gain=self._projector.gain)
        drive(m, reporter, current=control.current, link=control.link, sweeps=control.sweeps)
        if self._config.detects:
            drive(m, reporter, origin=self.origin, flags=flags | self.flags)
            m.d.comb += self.finished.eq(control.finished)
        else:
            drive(m, reporter, antenna=self._track(m, start, flags), flags=flags)
        return m

    def _passes(self, m: Module) -> Any:
        """Wire the blocks that make the passes. Returns whether a word overflows in one."""
        config, f, control = self._config, self._config.formats, self._control
        canceller, projector, step, judge = (
            self._canceller,
            self._projector,
            self._step,
            self._judge,
        )
        waveforms, times, current = self._waveforms, pass_times(config), control.current
        guide, building = waveforms.guide, register(m, "building", control.step | control.cancel)
        go = taps(m, control.go, times.replica, reset=True)

        def at(name: str, **when: tuple[Any, int]) -> Signal:
            """A strobe at one time or another, by the kind of pass. No time is 0."""
            strobes = Cat(kind & go[time - 1] for kind, time in when.values())
            return register(m, name, strobes.any(), reset=True)

        turned = times.operands - 2 - TURN_LATENCY
        streams = at(
            "streams",
            load=(control.load, 1),
            project=(control.project, turned - HIDDEN_TIME),
            build=(building, times.replica - Canceller.input_time),
        )
        drive(
            m,
            self._framer,
            start=delay(m, streams & control.load, config.basis.lead, "plays", reset=True),
        )
        drive(
            m, canceller, start=streams, sample=self._framer.samples[0], delay=control.place.delay
        )
        drive(
            m, canceller, **{k: getattr(control, k) for k in ("load", "restore", "cancel", "link")}
        )

        m.submodules.nco = nco = Nco(
            width=f["offset"].width, centre_bits=16, phase_bits=f["phase"].width, phasor=f["phasor"]
        )
        oscillates = at(
            "oscillates",
            project=(control.project, turned - Nco.latency),
            build=(building, times.weighted - 1 - Nco.latency),
        )
        drive(
            m,
            nco,
            start=oscillates,
            offset=delay(m, control.place.offset, 1, "nco_offset"),
            centre=guide.centre,
        )
        m.submodules.derotate = derotate = ComplexMultiplier(
            "product",
            a=f["residual"],
            b=f["phasor"],
            product=f["product"],
            conjugate=True,
            apart=True,
        )
        m.submodules.rotate = rotate = ComplexMultiplier(
            "replica", a=f["weighted"], b=f["phasor"], product=f["replica"], apart=True
        )
        drive(m, derotate, a=canceller.hidden, b=nco.phasor)
        drive(m, rotate, a=projector.weighted, b=delay(m, nco.phasor))
        drive(m, canceller, replica=rotate.product)

        drive(
            m, waveforms, link=control.link, start=go[times.operands - 1 - WaveformMemory.latency]
        )
        rows = (f"waveform{k}" for k in range(config.basis.count))
        drive(m, projector, **{row: getattr(waveforms, row) for row in rows})
        drive(
            m,
            projector,
            start=control.go & ~control.load & ~control.search,
            product=derotate.product,
        )
        drive(m, projector, projecting=control.project, leading=delay(m, control.step))
        drive(m, projector, link=control.link, bank=current.bank, index=self._reporter.index)
        drive(m, projector, reporting=control.reporting)
        drive(m, step, start=at("steps", step=(control.step, times.replica - Step.replica_time)))
        drive(
            m,
            step,
            centre=guide.centre,
            slope=guide.slope,
            replica=rotate.product,
            x=canceller.hidden,
        )
        drive(m, step, signal=current.signal, offset=current.place.offset)
        drive(m, judge, signal=current.signal, residual=canceller.residual, change=canceller.change)
        drive(m, judge, offset=current.place.offset, guide=guide, stayed=control.stayed)
        drive(
            m, control, signal=projector.signal, advanced=step.advanced, residual=canceller.residual
        )
        drive(m, control, **{k: getattr(judge, k) for k in ("snr", "status", "still")})

        judged = delay(m, canceller.done & control.cancel, Judge.latency, "judged", reset=True)
        done = (canceller.done & control.load) | projector.done | step.done | judged
        if search := self._search:
            drive(m, search, start=control.go & control.search, level=canceller.level)
            drive(m, search, word=canceller.word, template=waveforms.template)
            drive(m, canceller, searching=control.search, place=search.place)
            drive(m, waveforms, place=search.template_place)
            m.d.comb += [
                control.found.delay.eq(search.delay),
                control.found.offset.eq(search.offset),
            ]
            drive(m, control, matches=search.matches)
            done |= search.done
        drive(m, control, done=register(m, "pass_done", done, reset=True))

        m.submodules.turning = turning = SampleCounter(config.basis.window)
        first = at(
            "turns",
            project=(control.project, times.operands - 3),
            build=(building, times.replica - 1),
        )
        drive(m, turning, start=first)
        overflow = turning.valid & Mux(building, rotate.overflow, derotate.overflow)
        return overflow | canceller.overflow | projector.overflow

    def _track(self, m: Module, start: Signal, flags: Any) -> Signal:
        """Remember each antenna's links, and whether all were sound. Returns the antenna."""
        config, control, framer = self._config, self._control, self._framer
        antenna, known = keep(m, "antenna", framer.antenna, start), Signal(config.antennas)
        has_memory, doubtful = register(m, "has_memory", antenna < config.antennas), hold(1)
        index = antenna[: time_bits(config.antennas)]
        is_known = register(m, "is_known", known.bit_select(index, 1))
        tracked = register(
            m, "tracked", keep(m, "track", framer.track, start) & has_memory & is_known
        )
        address = Cat(control.link, index)
        places = add_memory(m, "places", control.place.shape(), 1 << len(address))
        write(m, places, address, control.current.place, control.report & has_memory)
        drive(m, control, tracked=tracked, remembered=peek(m, places, address))
        with m.If(start):
            m.d.sync += doubtful.eq(0)
        with m.Elif(control.report & ((control.current.status | flags) & FORGET).any()):
            m.d.sync += doubtful.eq(1)
        with m.If(self._loader.measure):
            m.d.sync += known.eq(0)
        with m.Elif(control.finished & has_memory):
            m.d.sync += known.bit_select(index, 1).eq(~doubtful)
        return antenna
