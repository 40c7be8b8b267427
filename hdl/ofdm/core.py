"""The OFDM core: its blocks, and the controller that hands packets from one to the next."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring

from ...model.iq import OFFSET_FRACTION
from ...model.ofdm import OfdmConfig, timing
from ...model.ofdm.ports import FULL_WEIGHT
from ...model.ofdm.streams import OfdmStreams
from ...model.status import Status
from ..lib.axis import data_layout, stream_members
from ..lib.block import Block, delay, drive, hold, register
from ..lib.fifo import Fifo
from .dc import DcFilter
from .derotator import Derotator
from .estimator import Estimator
from .finder import Finder
from .flow_control import FlowControl
from .output import send_corrected


class OfdmCore(Block):
    """Finds packets in an endless stream, estimates their offsets and corrects the samples.

    The stream's blocks move together, one sample at a time. The estimator runs on every clock. It
    stalls the stream if it falls behind, so that no result depends on gaps or back-pressure.

    Ports:
        s_axis: In, samples. ``last`` ends a stream; ``user`` marks a preamble for external timing.
        s_weight: In, the antennas' weights. They apply to packets that are found afterwards.
        m_axis: Out, a corrected sample for each one taken; ``user`` on a packet's first.
        m_packet: Out, one :data:`~sagesync.model.ofdm.ports.PACKET` for each packet.

    Attributes:
        latency: Cycles from a sample to its corrected one, at one sample a cycle.
        packet_latency: Cycles from a packet's first sample to its beat on ``m_packet``.
        interval: Detections this many cycles apart, or more, never stall the stream.
    """

    def __init__(self, config: OfdmConfig) -> None:
        self._config = config
        self._filter, self._finder = DcFilter(config), Finder(config)
        self._found = self._filter.latency + self._finder.latency
        self._estimator = Estimator(config, self._finder.latency + timing.STALL_STEPS)
        self._derotator = Derotator(
            config, latency=timing.derotator_latency(config), earliest=config.windows[0].start
        )
        self.latency, self.interval = timing.sample_latency(config), timing.interval(config)
        self.packet_latency = timing.packet_latency(config)
        ports = OfdmStreams(config)
        self._flow = FlowControl(
            config, ports.samples, flush=self._derotator.latency, late=self._derotator.tracker_delay
        )
        self._record = data_layout(ports.results)
        super().__init__(stream_members(ports.streams))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # The coverage keys of `verify` are made from this instance's name, so it must stay.
        m.submodules.pacer = flow = self._flow
        m.submodules.estimator = estimator = self._estimator
        dc_filter, finder, derotator = self._filter, self._finder, self._derotator
        m.submodules.dc_filter = flow.stepped(dc_filter)
        m.submodules.finder = flow.stepped(finder)
        m.submodules.derotator = flow.stepped(derotator)
        # The core's own registers that move with the stream.
        s = Module()
        wiring.connect(m, wiring.flipped(self.s_axis), flow.s_axis)

        weights = Signal(estimator.weights.shape(), init=[FULL_WEIGHT] * self._config.antennas)
        with m.If(self.s_weight.valid & self.s_weight.ready):
            m.d.sync += weights.eq(self.s_weight.payload.data)
        # While `found` is high, this is the number of that packet's first sample.
        bits = self._record["start"].width
        index = Signal(bits, init=-self._found % 2**bits, name="sample_index")
        s.d.sync += index.eq(index + 1)
        mark, padding, clipped = (
            delay(s, flag, dc_filter.latency) for flag in (flow.mark, flow.padding, flow.clipped)
        )
        listening = register(m, "listening", Cat(weight.any() for weight in weights))
        drive(m, dc_filter, samples=flow.samples)
        drive(m, finder, filtered=dc_filter.filtered, valid=dc_filter.valid, listening=listening)
        drive(m, finder, mark=mark, padding=padding, saturated=clipped | dc_filter.overflow)
        drive(m, estimator, filtered=dc_filter.filtered, place=index + finder.latency)
        drive(m, estimator, store=flow.step, weights=weights)
        drive(m, derotator, samples=flow.samples, padding=flow.late_padding)
        behind = self._hand_over(m, s, index)
        full = send_corrected(m, self._config, derotator, flow, self.m_axis)
        drive(m, flow, stall=register(m, "stall", behind | full, reset=True))
        m.submodules.position = flow.stepped(s)
        return m

    def _hand_over(self, m: Module, s: Module, index: Signal) -> Any:
        """Take packets from the finder, through the estimator, to ``m_packet`` and the derotator.

        Returns whether the stream has to wait.
        """
        flow, finder, estimator = self._flow, self._finder, self._estimator
        packet = data.StructLayout({"start": len(index), "saturated": 1, "cut": 1, "misfit": 1})
        found_flags = Cat(finder.was_saturated, finder.was_cut, finder.was_misfit)
        current = hold(packet, "current_packet")
        wait = self._derotator.turn_delay - 1 - self._found
        turn = data.StructLayout({"due": range(wait + 2), "offset": estimator.offset.shape()})
        # Room for every packet that can be found between the finder and the derotator.
        m.submodules.offset_fifo = offsets = Fifo(turn, wait // (self._config.hold + 1) + 2)
        reported = ~estimator.faint if self._config.detector else 1
        with m.FSM(name="packet") as fsm:
            with m.State("IDLE"):
                m.d.comb += self.s_weight.ready.eq(1)
                m.d.sync += current.eq(Cat(index, found_flags))
                with m.If(flow.step & finder.found):
                    m.next = "START"
            with m.State("START"):
                m.d.comb += estimator.start.eq(1)
                m.next = "ESTIMATE"
            with m.State("ESTIMATE"):
                with m.If(estimator.done & reported):
                    m.d.comb += offsets.push.eq(1)
                    m.next = "SEND"
                with m.Elif(estimator.done):
                    m.next = "IDLE"
            with m.State("SEND"):
                m.d.comb += self.m_packet.valid.eq(1)
                with m.If(self.m_packet.ready):
                    m.next = "IDLE"

        record = data.View(self._record, self.m_packet.payload.data)
        entry, head = offsets.word, offsets.o.payload
        flags = (
            (current.saturated, Status.SATURATED),
            (estimator.faint & (self._config.detector is None), Status.NO_SIGNAL),
            (current.cut, Status.BAD_FRAMING),
            (current.misfit & self._config.fold_check, Status.MISFIT),
        )
        offset_fraction = self._config.formats["offset"].fraction
        due = Signal(name="offset_due")
        s.d.sync += due.eq(offsets.o.valid & (head.due == index[: len(head.due)]))
        m.d.comb += [
            estimator.origin.eq(current.start),
            record.start.eq(current.start),
            record.offset.eq(estimator.offset.shift_left(OFFSET_FRACTION - offset_fraction)),
            record.signal.eq(estimator.signal),
            record.noise.eq(estimator.noise),
            record.status.eq(sum(Mux(raised, int(flag), 0) for raised, flag in flags)),
            entry.due.eq(current.start + wait),
            entry.offset.eq(estimator.offset),
            offsets.o.ready.eq(due & flow.step),
            self._derotator.turn.eq(due),
            self._derotator.offset.eq(head.offset),
            flow.idle.eq(fsm.ongoing("IDLE")),
        ]
        age, late = Signal(range(wait + 1), name="packet_age"), Signal(name="estimate_late")
        m.d.sync += [
            age.eq(age + flow.step),
            late.eq(late | (age == wait - timing.STALL_STEPS - 2)),
        ]
        with m.If(flow.idle):
            m.d.sync += [age.eq(0), late.eq(0)]
        # So only an idle core ever finds a packet, which is ready before the derotator needs it.
        return ~flow.idle & (finder.imminent | late)
