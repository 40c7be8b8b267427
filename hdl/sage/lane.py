"""The estimator for one antenna: the blocks, and the wires between them."""

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...model.sage.config import Config
from ...model.sage.fixed.lane import FORGET, ORIGIN_BITS
from ...model.sage.fixed.search import search_parameters
from ...model.sage.points import slope_boost
from ...model.sage.timing import PRODUCT_TIME, VERDICT_LAG
from ...model.status import Status
from ..lib.block import Block, add_memory, delay, hold, iq, peek, write
from ..lib.nco import Nco
from .canceller import Canceller, Source
from .channel_divide import ChannelDivide, ChannelTurn
from .controller import Controller
from .convergence import ConvergenceDetector
from .correlator import Correlator, centre_bits
from .estimates import Estimates
from .newton import Newton
from .pilot_meter import PilotMeter
from .pilots import PilotMemory
from .search import Search

# Cycles after a pass's first, for its sample 0.
_CORRELATOR_START = PRODUCT_TIME - Correlator.product_time
_OWN_PILOT = _CORRELATOR_START + Correlator.pilot_time


def _wire(m: Module, block: Block, **inputs: object) -> None:
    m.d.comb += [getattr(block, port).eq(value) for port, value in inputs.items()]


class Lane(Block):
    """Estimates one antenna's frame, in passes of one sample a cycle.

    Ports:
        store, address, word: In, writes to the pilot memory.
        measure, start: In, strobes while ``idle`` (Out): measure the pilots, or take a frame.
        antenna, track: In, from two cycles before ``start``.
        flags: In, with ``start``: status flags that the frame already has.
        sample: In; sample 0 comes ``sample_time`` cycles after ``start``.
        done: Out, results are held until ``release`` (In).
        link: In, selects ``result`` (Out).
        sweeps, status, energy: Out, while ``done``.
    """

    sample_time = 1 + Canceller.source_time

    def __init__(self, config: Config) -> None:
        self._config, f = config, config.formats

        def oscillator() -> Nco:
            return Nco(
                width=f["offset"].width,
                centre_bits=centre_bits(config),
                phase_bits=f["phase"].width,
                phasor=f["phasor"],
                logic_bits=config.logic_multiplier_bits,
            )

        self._control, self._estimates = Controller(config), Estimates(config)
        self._pilots, self._meter = PilotMemory(config), PilotMeter(config)
        self._taken_oscillator, self._own_oscillator = oscillator(), oscillator()
        self._canceller, self._correlator = Canceller(config), Correlator(config)
        self._search, self._newton = Search(config), Newton(config)
        self._divide, self._turn = ChannelDivide(config), ChannelTurn(config)
        self._monitor = ConvergenceDetector(config)
        result = {"offset": signed(f["offset"].width), "channel": iq(f["channel"].width)}
        super().__init__(
            {
                **dict.fromkeys(("store", "measure", "start", "track", "release"), In(1)),
                "address": In(range(config.pilots.size)),
                "word": In(iq(f["pilot"].width)),
                "antenna": In(8),
                "flags": In(8),
                "sample": In(iq(f["sample"].width)),
                "idle": Out(1),
                "done": Out(1),
                "link": In(range(config.transmitters)),
                "result": Out(data.StructLayout(result)),
                "sweeps": Out(8),
                "status": Out(8),
                "energy": Out(len(self._canceller.energy)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for name, block in vars(self).items():
            if isinstance(block, Block):
                m.submodules[name.lstrip("_")] = block
        f = self._config.formats
        # The estimate of the link that was updated last, and that this pass cancels.
        latest = hold(
            data.StructLayout(
                {
                    "offset": signed(f["offset"].width),
                    "gain": iq(f["gain"].width),
                    "centre": signed(centre_bits(self._config)),
                    "step": signed(f["step"].width),
                    "guarded": 1,
                }
            )
        )
        self._stream(m, latest)
        self._update(m, latest)
        self._report(m, latest)
        return m

    def _after_go(self, m: Module, cycles: int) -> Signal:
        return delay(m, self._control.go, cycles, reset=True)

    def _stream(self, m: Module, latest: data.View) -> None:
        """The part that sees every sample: cancel one link and correlate the next."""
        control, pilots = self._control, self._pilots
        _wire(m, pilots, store=self.store, address=self.address, word=self.word)
        m.d.comb += [
            pilots.starts[0].eq(control.launch),
            pilots.links[0].eq(control.taken),
            pilots.starts[1].eq(self._after_go(m, _OWN_PILOT - PilotMemory.latency)),
            pilots.links[1].eq(control.link),
        ]
        origin = 1 << len(latest.offset) - ORIGIN_BITS
        _wire(
            m,
            self._taken_oscillator,
            start=control.go,
            offset=latest.offset,
            centre=latest.centre,
            origin=origin,
        )
        _wire(
            m,
            self._own_oscillator,
            start=self._after_go(m, _OWN_PILOT - Nco.latency),
            offset=self._estimates.offset,
            centre=self._meter.centre,
            origin=delay(m, Mux(control.source == Source.PILOT, 0, origin)),
        )
        _wire(
            m,
            self._canceller,
            start=control.go,
            source=control.source,
            cancel=control.cancel,
            restore=control.restore,
            taken=control.taken,
            restored=control.link,
            gain=latest.gain,
            pilot=pilots.pilots[0],
            phasor=self._taken_oscillator.phasor,
            sample=self.sample,
            own_pilot=pilots.pilots[1],
        )
        _wire(
            m,
            self._correlator,
            start=self._after_go(m, _CORRELATOR_START),
            centre=self._meter.centre,
            pilot=pilots.pilots[1],
            phasor=self._own_oscillator.phasor,
            x=self._canceller.x,
        )
        _wire(
            m,
            self._search,
            abort=control.finished,
            valid=self._correlator.valid & control.searching,
            product=self._correlator.product,
            offset=self._estimates.offset,
        )

    def _update(self, m: Module, latest: data.View) -> None:
        """The part that runs once a pass, on its sums."""
        config, control, sums = self._config, self._control, self._correlator
        newton, divide, meter, old = self._newton, self._divide, self._meter, self._estimates
        measuring = delay(m, control.source == Source.PILOT)
        complete = delay(m, sums.summed, VERDICT_LAG, reset=True)
        _wire(
            m,
            control,
            measure=self.measure,
            start=self.start,
            tracking=old.tracking,
            summed=complete,
            ready=~(newton.busy | divide.busy | self._search.busy | self._turn.busy),
            settled=self._monitor.settled,
            jump=self._search.jump.any(),
            release=self.release,
        )
        _wire(
            m,
            newton,
            start=sums.summed,
            s0=sums.s0,
            s1=sums.s1,
            s2=sums.s2,
            floor_shift=meter.floor_shift,
            offset=old.offset,
        )
        if not config.expanded:
            references = add_memory(m, "references", newton.moment.shape(), config.transmitters)
            write(m, references, control.link, newton.moment, control.commit & control.take_gain)
            m.d.comb += newton.reference.eq(delay(m, peek(m, references, control.link)))
        _wire(m, divide, start=delay(m, sums.summed, reset=True), energy=meter.energy)
        centre_sum = sums.s1.re.shift_right(slope_boost(config.method))
        m.d.comb += [
            divide.sum.re.eq(Mux(measuring, centre_sum, sums.s0.re)),
            divide.sum.im.eq(sums.s0.im),
        ]
        _wire(
            m,
            meter,
            link=control.link,
            summed=complete,
            s0=sums.s0.re,
            s2=sums.s2.re,
            share=divide.gain.re,
            store=control.commit & measuring,
            measuring_pass=control.measuring_pass,
        )

        jump = Mux(control.searching, self._search.jump, 0)
        jumped = old.offset + jump.shift_left(search_parameters(config).bin_shift)
        with m.If(control.commit):
            m.d.sync += [
                latest.offset.eq(Mux(control.take_step, newton.advanced, jumped)),
                latest.gain.eq(divide.gain),
                latest.centre.eq(meter.centre),
            ]
            with m.If(control.take_step):
                m.d.sync += [latest.step.eq(newton.step), latest.guarded.eq(newton.guarded)]
            with m.Elif(config.expanded):
                m.d.sync += [latest.step.eq(0), latest.guarded.eq(0)]
        _wire(
            m,
            old,
            antenna=self.antenna,
            track=self.track,
            start=self.start,
            finish=self.release,
            sound=(self.status & FORGET) == 0,
            forget=self.measure,
            link=control.link,
            from_zero=control.from_zero,
            first_sweep=control.sweeps == 0,
            taken=control.taken,
            new_offset=latest.offset,
            new_gain=latest.gain,
            store_offset=control.go & (control.source == Source.RESIDUAL),
            store_gain=control.go & control.cancel,
        )

    def _report(self, m: Module, latest: data.View) -> None:
        """The stop rule and the results, both worked out while the next pass streams."""
        control, monitor, turn = self._control, self._monitor, self._turn
        link_done, opens_sweep = control.go & control.cancel, control.taken == 0
        _wire(
            m,
            monitor,
            start=link_done,
            first=opens_sweep,
            clear=self.start,
            jumped=control.jumped,
            guarded=latest.guarded,
            gain=latest.gain,
            old_gain=self._estimates.gain,
            step=latest.step,
            log_energy=self._meter.log_energy,
            log_spread=self._meter.log_spread,
            energy=self._canceller.energy,
        )
        _wire(
            m,
            turn,
            start=delay(m, link_done, Nco.phase_latency, reset=True),
            gain=latest.gain,
            phase=self._taken_oscillator.phase,
        )
        result = Signal(self.result.shape())
        results = add_memory(m, "results", result.shape(), self._config.transmitters)
        write(m, results, control.taken, result, turn.done)

        flags, overflow, turn_overflow = hold(8), hold(1), hold(1)
        kept_overflow = self._correlator.overflow | control.take_gain & self._divide.overflow
        m.d.sync += overflow.eq(
            overflow | self._canceller.overflow | control.commit & kept_overflow
        )
        with m.If(self.start):
            m.d.sync += [flags.eq(self.flags), overflow.eq(0)]
        with m.If(turn.done):
            m.d.sync += turn_overflow.eq(turn.overflow | turn_overflow & ~opens_sweep)
        m.d.comb += [
            result.offset.eq(latest.offset),
            result.channel.eq(turn.channel),
            self.result.eq(peek(m, results, self.link)),
            self.idle.eq(control.idle),
            self.done.eq(control.finished & ~turn.busy),
            self.sweeps.eq(control.sweeps),
            self.energy.eq(self._canceller.energy),
            self.status.eq(
                flags
                | Mux(monitor.converged, 0, Status.NOT_CONVERGED.value)
                | Mux(overflow | turn_overflow, Status.SATURATED.value, 0)
                | Mux(monitor.lost, Status.NO_SIGNAL.value, 0)
                | Mux(monitor.any_guarded, Status.GUARDED.value, 0)
            ),
        ]
