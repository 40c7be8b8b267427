"""The receiver, which finds bursts in an endless stream and hands them to the estimator."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, wiring

from ...model.basis.config import BasisConfig
from ...model.basis.fixed.receiver import front_end
from ...model.basis.streams import BasisStreams
from ...model.basis.timing import CLEAN_LATENCY, stream_times
from ...model.iq import SAMPLE_PORT
from ...model.status import Status
from ..lib.axis import data_layout, stream_members
from ..lib.block import Block, delay, drive, hold, holds, iq, parts, register, signals
from ..lib.delay_line import DelayLine
from ..lib.quantiser import quantise_pair
from ..ofdm.dc import DcTracker
from ..ofdm.derotator import Derotator
from ..ofdm.flow_control import FlowControl
from ..ofdm.output import send_corrected
from .detector import Detector
from .estimator import Estimator

_TAGGED = data.StructLayout(
    {"sample": iq(SAMPLE_PORT.width), "link": 8, "clipped": 1, "padding": 1}
)


class Receiver(Block):
    """Removes DC, detects and frames bursts, estimates their links and corrects the stream.

    The stream's blocks move together, one sample at a time, and the estimator runs on every clock.
    A burst has the estimator for a fixed number of samples, enough for its worst case at the
    highest sample rate. Only a faster stream, or an output that is refused, can stall the input.

    Ports:
        s_axis: In, samples. ``last`` ends a stream, and ``id`` chooses the link to correct by.
        s_pilot: In, new waveforms. Bursts that come while they load are dropped.
        m_packet, m_gain: Out, the records and gains of each burst.
        m_axis: Out, a corrected sample for each one taken.
        m_dropped: Out, a beat for each burst that came while the estimator was taken.
    """

    def __init__(self, config: BasisConfig) -> None:
        self._config, self._ports, self._times = config, BasisStreams(config), stream_times(config)
        self._front = front_end(config)
        self._flow = FlowControl(self._front, self._ports.samples, flush=self._times.latency)
        self._derotator = Derotator(
            self._front._replace(dc_window=0),
            latency=self._times.derotator,
            lag=self._times.line + CLEAN_LATENCY,
        )
        self._estimator = Estimator(config)
        super().__init__(stream_members(self._ports.streams))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        flow = self._flow
        derotator = self._derotator
        estimator = self._estimator
        times = self._times
        detector, tracker = Detector(self._config), DcTracker(self._front, lookahead=0)
        m.submodules.flow, m.submodules.estimator = flow, estimator
        m.submodules.detector, m.submodules.tracker = flow.stepped(detector), flow.stepped(tracker)
        m.submodules.derotator = flow.stepped(derotator)
        # The receiver's own registers that move with the stream.
        s = Module()
        wiring.connect(m, wiring.flipped(self.s_axis), flow.s_axis)
        wiring.connect(m, estimator.m_packet, wiring.flipped(self.m_packet))
        wiring.connect(m, estimator.m_gain, wiring.flipped(self.m_gain))
        drive(m, detector, sample=flow.samples[0], padding=flow.padding)

        line, tagged = DelayLine(s, 1, times.line + CLEAN_LATENCY), Signal(_TAGGED, name="tagged")
        link = register(m, "chosen_link", self.s_axis.payload.id)
        m.d.comb += tagged.eq(Cat(flow.samples, link, flow.clipped, flow.padding))
        late = line.past("late", tagged, times.line)
        age = Signal(range(times.spacing), name="burst_age")
        index = Signal(32, init=-(times.line - 1) % 2**32, name="frame_start")
        holding, capturing, overdue, due = signals("holding capturing overdue due")
        loading = self._load(m, free=~holding & ~detector.trigger)
        takes = detector.trigger & ~holding & ~loading
        s.d.sync += [
            index.eq(index + 1),
            age.eq(Mux(due, 0, age + (takes | holding))),
            holding.eq(takes | (holding & ~due)),
            capturing.eq(takes | (capturing & (age != self._config.frame))),
            overdue.eq(~due & (overdue | (age == times.deadline - 1))),
            due.eq(age == times.spacing - 2),
        ]

        # The DC stands still during a frame, or the pilots would bias it.
        drive(m, tracker, samples=late.sample, valid=line.reached(times.line), padding=capturing)
        clean, _ = quantise_pair(
            s, "clean", parts(tracker.centred[0]), SAMPLE_PORT.fraction, SAMPLE_PORT
        )
        framing = [delay(s, capturing, CLEAN_LATENCY - 1, reset=True)]
        framing.append(delay(s, framing[0], reset=True))
        m.d.comb += [
            estimator.s_axis.valid.eq(flow.step & framing[1]),
            estimator.s_axis.payload.data.eq(clean),
            estimator.s_axis.payload.last.eq(~framing[0]),
        ]
        busy = self._follow(m, flow.step & takes, late, capturing, index, due)
        drive(m, derotator, samples=clean)

        drops = register(m, "drops", flow.step & detector.trigger & ~takes, reset=True)
        waits = self._drop(m, drops, index)
        waits |= send_corrected(m, self._front, derotator, flow, self.m_axis) | (overdue & busy)
        drive(
            m,
            flow,
            stall=register(m, "stall", waits, reset=True),
            idle=~(busy | drops | self.m_dropped.valid),
        )
        m.submodules.position = flow.stepped(s)
        return m

    def _follow(
        self, m: Module, taken: Any, late: Any, capturing: Any, index: Any, due: Any
    ) -> Signal:
        """Keep what is learnt of the burst in hand. Returns whether the estimator has it still."""
        estimator, step, busy = self._estimator, self._flow.step, Signal(name="busy")
        record = data.View(data_layout(self._ports.results), self.m_packet.payload.data)
        origin = hold(32, "origin")
        link = hold(8, "link")
        offset = hold(signed(len(self._derotator.offset)), "offset")
        opening, clipped, cut, reported = holds("opening clipped cut reported")
        m.d.sync += busy.eq(taken | (busy & ~estimator.finished))
        with m.If(~busy):
            m.d.sync += [origin.eq(index), opening.eq(1), clipped.eq(0), cut.eq(0)]
        with m.Elif(step & capturing):
            m.d.sync += [
                opening.eq(0),
                clipped.eq(clipped | late.clipped),
                cut.eq(cut | late.padding),
            ]
        with m.If(busy & opening):
            m.d.sync += [link.eq(late.link), offset.eq(0), reported.eq(0)]
        with m.Elif(self.m_packet.valid):
            m.d.sync += reported.eq(1)
        # A record is followed by its link's gains, so its offset is still there a cycle later.
        wanted = (
            self.m_packet.valid
            & (record.link == link)
            & ~(record.status & Status.NO_SIGNAL.value).any()
        )
        with m.If(register(m, "wanted", wanted, reset=True)):
            m.d.sync += offset.eq(record.offset[-len(offset) :])
        flags = Mux(clipped, Status.SATURATED.value, 0) | Mux(cut, Status.BAD_FRAMING.value, 0)
        drive(m, estimator, origin=origin, flags=flags)
        drive(m, self._derotator, turn=due & reported, offset=offset)
        return busy

    def _load(self, m: Module, free: Any) -> Any:
        """Let waveforms through while no burst is in hand. Returns whether that is under way."""
        outer, inner = self.s_pilot, self._estimator.s_pilot
        m.d.comb += inner.payload.eq(outer.payload)
        with m.FSM(name="pilots") as fsm:
            with m.State("kept"), m.If(outer.valid & free):
                m.next = "loading"
            with m.State("loading"):
                m.d.comb += [inner.valid.eq(outer.valid), outer.ready.eq(inner.ready)]
                with m.If(outer.valid & inner.ready & outer.payload.last):
                    m.next = "settling"
            with m.State("settling"), m.If(self._estimator.s_axis.ready):
                m.next = "kept"
        return ~fsm.ongoing("kept")

    def _drop(self, m: Module, drops: Signal, index: Signal) -> Any:
        """Report a burst that was dropped a cycle ago. Returns whether the stream has to wait."""
        port = self.m_dropped
        start = hold(32, "dropped_start")
        count = Signal(32, name="dropped_count")
        m.d.sync += port.valid.eq(drops | (port.valid & ~port.ready))
        with m.If(drops):
            m.d.sync += [start.eq(index - 1), count.eq(count + 1)]
        with m.If(self._flow.restart):
            m.d.sync += count.eq(0)
        m.d.comb += port.payload.data.eq(Cat(start, count))
        return port.valid & ~port.ready
