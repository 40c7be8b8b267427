"""The estimator of one frame: its blocks, and the wires between them."""

from functools import partial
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
from .evaluator import Evaluator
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
        self._step, self._evaluator, self._reporter = (
            Step(config),
            Evaluator(config),
            Reporter(config),
        )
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
        framer = self._framer
        loader = self._loader
        control = self._control
        reporter = self._reporter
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
        config, control, canceller = self._config, self._control, self._canceller
        times, building = pass_times(config), register(m, "building", control.step | control.cancel)
        go = taps(m, control.go, times.replica, reset=True)

        def at(name: str, *when: tuple[Any, int]) -> Signal:
            """A strobe at one time or another, by the kind of pass. No time is 0."""
            strobes = Cat(kind & go[time - 1] for kind, time in when)
            return register(m, name, strobes.any(), reset=True)

        turned = times.operands - 2 - TURN_LATENCY
        streams = at(
            "streams",
            (control.load, 1),
            (control.project, turned - HIDDEN_TIME),
            (building, times.replica - Canceller.input_time),
        )
        plays = delay(m, streams & control.load, config.basis.lead, "plays", reset=True)
        drive(m, self._framer, start=plays)
        drive(m, canceller, start=streams, sample=self._framer.samples[0])
        orders = {k: getattr(control, k) for k in ("load", "restore", "cancel", "link")}
        drive(m, canceller, delay=control.place.delay, **orders)
        oscillates = at(
            "oscillates",
            (control.project, turned - Nco.latency),
            (building, times.weighted - 1 - Nco.latency),
        )
        derotate, rotate = self._turn(m, oscillates)
        self._project(m, go[times.operands - 1 - WaveformMemory.latency], derotate.product)
        steps = at("steps", (control.step, times.replica - Step.replica_time))
        self._update(m, steps, rotate.product)

        m.submodules.turning = turning = SampleCounter(config.basis.window)
        first = at("turns", (control.project, times.operands - 3), (building, times.replica - 1))
        drive(m, turning, start=first)
        overflow = turning.valid & Mux(building, rotate.overflow, derotate.overflow)
        return overflow | canceller.overflow | self._projector.overflow

    def _turn(self, m: Module, start: Signal) -> tuple[ComplexMultiplier, ComplexMultiplier]:
        """The products with the phasor: the hidden data turned back, and the replica."""
        f = self._config.formats
        m.submodules.nco = nco = Nco(
            width=f["offset"].width, centre_bits=16, phase_bits=f["phase"].width, phasor=f["phasor"]
        )
        offset = delay(m, self._control.place.offset, 1, "nco_offset")
        drive(m, nco, start=start, offset=offset, centre=self._waveforms.guide.centre)
        by_phasor = partial(ComplexMultiplier, b=f["phasor"], apart=True)
        derotate = by_phasor("product", a=f["residual"], product=f["product"], conjugate=True)
        rotate = by_phasor("replica", a=f["weighted"], product=f["replica"])
        m.submodules.derotate, m.submodules.rotate = derotate, rotate
        drive(m, derotate, a=self._canceller.hidden, b=nco.phasor)
        drive(m, rotate, a=self._projector.weighted, b=delay(m, nco.phasor))
        drive(m, self._canceller, replica=rotate.product)
        return derotate, rotate

    def _project(self, m: Module, reads: Signal, product: Any) -> None:
        control, projector, waveforms = self._control, self._projector, self._waveforms
        drive(m, waveforms, link=control.link, start=reads)
        rows = (f"waveform{k}" for k in range(self._config.basis.count))
        drive(m, projector, **{row: getattr(waveforms, row) for row in rows})
        drive(m, projector, start=control.go & ~control.load & ~control.search, product=product)
        drive(m, projector, projecting=control.project, leading=delay(m, control.step))
        drive(m, projector, link=control.link, bank=control.current.bank)
        drive(m, projector, index=self._reporter.index, reporting=control.reporting)

    def _update(self, m: Module, steps: Signal, replica: Any) -> None:
        """Wire the blocks whose results the controller keeps."""
        control, canceller, step, evaluator = (
            self._control,
            self._canceller,
            self._step,
            self._evaluator,
        )
        guide, current = self._waveforms.guide, control.current
        drive(m, step, start=steps, centre=guide.centre, slope=guide.slope, replica=replica)
        drive(m, step, x=canceller.hidden, signal=current.signal, offset=current.place.offset)
        drive(
            m,
            evaluator,
            signal=current.signal,
            residual=canceller.residual,
            change=canceller.change,
        )
        drive(m, evaluator, offset=current.place.offset, guide=guide, stayed=control.stayed)
        drive(m, control, signal=self._projector.signal, advanced=step.advanced)
        drive(m, control, residual=canceller.residual)
        drive(m, control, **{k: getattr(evaluator, k) for k in ("snr", "status", "still")})

        evaluated = delay(
            m, canceller.done & control.cancel, Evaluator.latency, "evaluated", reset=True
        )
        done = (canceller.done & control.load) | self._projector.done | step.done | evaluated
        if search := self._search:
            drive(m, search, start=control.go & control.search, level=canceller.level)
            drive(m, search, word=canceller.word, template=self._waveforms.template)
            drive(m, canceller, searching=control.search, place=search.place)
            drive(m, self._waveforms, place=search.template_place)
            m.d.comb += [control.found[k].eq(getattr(search, k)) for k in ("delay", "offset")]
            drive(m, control, matches=search.matches)
            done |= search.done
        drive(m, control, done=register(m, "pass_done", done, reset=True))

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
