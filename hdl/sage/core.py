"""The main core: its framer, pilot loader, lanes and output stage."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring

from ...model.iq import OFFSET_FRACTION
from ...model.sage.config import Config
from ...model.sage.ports import GAIN_FRACTION, RESIDUAL_FRACTION
from ...model.sage.streams import SageStreams
from ...model.status import Status
from ..lib.axis import data_layout, stream_members
from ..lib.block import Block, delay, drive, hold
from .framer import Framer
from .lane import Lane
from .pilots import PilotLoader


def framer_of(config: Config) -> Framer:
    port = SageStreams(config).samples
    return Framer(port, config.length, config.formats["sample"], previews=config.has_bank)


def loader_of(config: Config) -> PilotLoader:
    return PilotLoader(SageStreams(config).pilots, config.pilots.size, config.formats["pilot"])


class Core(Block):
    """Estimates offsets and channels jointly, from samples to results with no help from a host.

    All three streams obey AXI4-Stream, and no output depends on an input within a cycle. One frame
    is taken in while the one before is worked on. ``worst_latency`` gives its timing.

    Ports:
        s_axis: In, a packet for each frame, with a 32-bit sample for each lane in a beat. On the
            first beat, ``id`` names the antenna and ``user`` asks for tracking.
        s_pilot: In, a packet that replaces all pilots, for the frames begun after it.
        m_axis: Out, for each frame a beat for each lane and link, laid out as ``RESULT``.
    """

    def __init__(self, config: Config) -> None:
        self._config, ports = config, SageStreams(config)
        self._result = data_layout(ports.results)
        super().__init__(stream_members(ports.streams))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        m.submodules.framer = framer = framer_of(config)
        m.submodules.loader = loader = loader_of(config)
        lanes = [Lane(config) for _ in range(config.lanes)]
        wiring.connect(m, wiring.flipped(self.s_axis), framer.i)
        wiring.connect(m, wiring.flipped(self.s_pilot), loader.i)

        start = Signal()
        antenna = hold(8)
        idle = Cat(lane.idle for lane in lanes).all()
        prepared = Cat(lane.prepared for lane in lanes if config.has_bank).all()
        m.d.sync += start.eq(framer.full & idle & prepared & ~start)
        with m.If(start):
            m.d.sync += antenna.eq(framer.antenna)
        m.d.comb += [
            framer.admit.eq(loader.admit),
            framer.start.eq(delay(m, start, Lane.sample_time - Framer.latency, reset=True)),
            loader.quiet.eq(framer.empty & idle),
        ]
        misframed = Mux(framer.misframed | loader.misframed, Status.BAD_FRAMING.value, 0)
        for number, lane in enumerate(lanes):
            m.submodules[f"lane{number}"] = lane
            flags = misframed | Mux(framer.clipped[number], Status.SATURATED.value, 0)
            drive(m, lane, store=loader.store, address=loader.address, word=loader.word)
            drive(m, lane, measure=loader.measure, start=start, sample=framer.samples[number])
            drive(m, lane, antenna=framer.antenna, track=framer.track, flags=flags)
            if config.has_bank:
                drive(m, lane, place=framer.place, previewed=framer.previewed)
        if config.has_bank:
            drive(m, framer, preview=Cat(lane.listening for lane in lanes).all())
        self._emit(m, lanes, antenna)
        return m

    def _emit(self, m: Module, lanes: list[Lane], antenna: Signal) -> None:
        """Send each lane's links in turn through one output register, then free the lanes."""
        config, f, out = self._config, self._config.formats, self.m_axis
        turn = Signal(range(config.lanes), name="lane")
        link = Signal(range(config.transmitters))
        last_link = link == config.transmitters - 1
        last = last_link & (turn == config.lanes - 1)
        release = Signal()
        beat = hold(self._result)
        beat_is_last = hold(1)
        sending = Cat(lane.done for lane in lanes).all() & ~release
        room = ~out.valid | out.ready
        m.d.sync += release.eq(room & sending & last)
        with m.If(room):
            m.d.sync += [out.valid.eq(sending), beat_is_last.eq(last), beat.link.eq(link)]
            with m.If(sending):
                m.d.sync += [
                    link.eq(Mux(last_link, 0, link + 1)),
                    turn.eq(Mux(last, 0, turn + last_link)),
                ]
        gain_shift = GAIN_FRACTION - f["channel"].fraction
        for number, lane in enumerate(lanes):
            m.d.comb += [lane.link.eq(link), lane.release.eq(release)]
            with m.If(room & (turn == number)):
                m.d.sync += [
                    beat.offset.eq(lane.result.offset << (OFFSET_FRACTION - f["offset"].width)),
                    beat.gain_re.eq(lane.result.channel.re << gain_shift),
                    beat.gain_im.eq(lane.result.channel.im << gain_shift),
                    beat.sweeps.eq(lane.sweeps),
                    beat.status.eq(lane.status),
                    beat.antenna.eq(sum([antenna] * config.lanes) + number),
                    beat.residual.eq(lane.energy << (RESIDUAL_FRACTION - 2 * f["error"].fraction)),
                ]
        m.d.comb += [out.payload.data.eq(beat), out.payload.last.eq(beat_is_last)]
