"""The estimator for one antenna: the blocks, and the wires between them."""

from typing import NamedTuple

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...model.sage.config import Config
from ...model.sage.fixed.lane import FORGET, ORIGIN_BITS
from ...model.sage.fixed.search import search_parameters
from ...model.sage.points import slope_boost
from ...model.sage.timing import PRODUCT_TIME, VERDICT_LAG
from ...model.status import Status
from ..lib.block import (
    Block,
    add_memory,
    delay,
    drive,
    hold,
    holds,
    iq,
    peek,
    register,
    taps,
    write,
)
from ..lib.nco import Nco
from .canceller import Canceller, PassInput
from .channel_divide import ChannelDivide, ChannelTurn
from .controller import Controller
from .convergence import ConvergenceDetector
from .correlator import Correlator, centre_bits
from .estimates import Estimates
from .newton import Newton
from .pilots import PilotMemory, PilotMeter
from .search import Search

# These times count from a pass's first cycle, and are those of its sample 0.
_CORRELATOR_START = PRODUCT_TIME - Correlator.product_time
_OWN_PILOT = _CORRELATOR_START + Correlator.pilot_time


class _Latest(NamedTuple):
    """The registers that hold the link which was updated last, and which this pass cancels."""

    offset: Signal
    gain: data.View
    centre: Signal
    step: Signal
    guarded: Signal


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

        def nco() -> Nco:
            return Nco(
                width=f["offset"].width,
                centre_bits=centre_bits(config),
                phase_bits=f["phase"].width,
                phasor=f["phasor"],
                logic_bits=config.logic_multiplier_bits,
            )

        self._control, self._estimates = Controller(config), Estimates(config)
        self._pilots, self._meter = PilotMemory(config), PilotMeter(config)
        self._taken_nco, self._own_nco = nco(), nco()
        self._canceller, self._correlator = Canceller(config), Correlator(config)
        self._search, self._newton = Search(config), Newton(config)
        self._divide, self._turn = ChannelDivide(config), ChannelTurn(config)
        self._convergence = ConvergenceDetector(config)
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
        latest = _Latest(
            hold(signed(f["offset"].width), "offset"),
            hold(iq(f["gain"].width), "gain"),
            hold(signed(centre_bits(self._config)), "centre"),
            hold(signed(f["step"].width), "step"),
            hold(1, "guarded"),
        )
        self._stream(m, latest)
        self._update(m, latest)
        self._report(m, latest)
        return m

    def _stream(self, m: Module, latest: _Latest) -> None:
        """Wire the blocks that see every sample: they cancel one link and correlate the next."""
        control, pilots = self._control, self._pilots
        go = taps(m, control.go, _CORRELATOR_START, reset=True)
        drive(m, pilots, store=self.store, address=self.address, word=self.word)
        m.d.comb += [
            pilots.starts[0].eq(control.launch),
            pilots.links[0].eq(control.taken),
            pilots.starts[1].eq(go[_OWN_PILOT - PilotMemory.latency]),
            pilots.links[1].eq(control.link),
        ]
        taken, own, sums = self._taken_nco, self._own_nco, self._correlator
        offset, centre = self._estimates.offset, self._meter.centre
        origin = 1 << (len(latest.offset) - ORIGIN_BITS)
        own_origin = register(m, "own_origin", Mux(control.source == PassInput.PILOT, 0, origin))
        drive(m, taken, start=go[0], offset=latest.offset, centre=latest.centre, origin=origin)
        drive(m, own, start=go[_OWN_PILOT - Nco.latency], offset=offset, centre=centre)
        drive(m, own, origin=own_origin)
        drive(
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
            phasor=taken.phasor,
            sample=self.sample,
            own_pilot=pilots.pilots[1],
        )
        drive(m, sums, start=go[_CORRELATOR_START], centre=centre, x=self._canceller.x)
        drive(m, sums, pilot=pilots.pilots[1], phasor=own.phasor)
        drive(m, self._search, abort=control.finished, offset=offset)
        drive(m, self._search, valid=sums.valid & control.searching, product=sums.product)

    def _update(self, m: Module, latest: _Latest) -> None:
        """Wire the blocks that run once a pass, on its sums."""
        config, control, sums = self._config, self._control, self._correlator
        newton, divide, meter, old = self._newton, self._divide, self._meter, self._estimates
        measuring = register(m, "measuring", control.source == PassInput.PILOT)
        summed = taps(m, sums.summed, VERDICT_LAG, reset=True)
        drive(
            m,
            control,
            measure=self.measure,
            start=self.start,
            tracking=old.tracking,
            summed=summed[-1],
            ready=~(newton.busy | divide.busy | self._search.busy | self._turn.busy),
            settled=self._convergence.settled,
            jump=self._search.jump.any(),
            release=self.release,
        )
        drive(m, newton, start=summed[0], s0=sums.s0, s1=sums.s1, s2=sums.s2)
        drive(m, newton, floor_shift=meter.floor_shift, offset=old.offset)
        if not config.expanded:
            references = add_memory(m, "references", newton.moment.shape(), config.transmitters)
            write(m, references, control.link, newton.moment, control.commit & control.take_gain)
            drive(m, newton, reference=register(m, "reference", peek(m, references, control.link)))
        drive(m, divide, start=summed[1], energy=meter.energy)
        centre_sum = sums.s1.re.shift_right(slope_boost(config.method))
        m.d.comb += [
            divide.sum.re.eq(Mux(measuring, centre_sum, sums.s0.re)),
            divide.sum.im.eq(sums.s0.im),
        ]
        drive(m, meter, summed=summed[-1], s0=sums.s0.re, s2=sums.s2.re, share=divide.gain.re)
        drive(m, meter, link=control.link, measuring_pass=control.measuring_pass)
        drive(m, meter, store=control.commit & measuring)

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
        drive(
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
            store_offset=control.go & (control.source == PassInput.RESIDUAL),
            store_gain=control.go & control.cancel,
        )

    def _report(self, m: Module, latest: _Latest) -> None:
        """Wire the stop rule and the results, both worked out while the next pass streams."""
        control, convergence, turn = self._control, self._convergence, self._turn
        link_done, opens_sweep = control.go & control.cancel, control.taken == 0
        drive(
            m,
            convergence,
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
        turning = delay(m, link_done, Nco.phase_latency, "link_done", reset=True)
        drive(m, turn, start=turning, gain=latest.gain, phase=self._taken_nco.phase)
        result = Signal(self.result.shape(), name="new_result")
        results = add_memory(m, "results", result.shape(), self._config.transmitters)
        write(m, results, control.taken, result, turn.done)

        flags = hold(8, "frame_flags")
        overflow, turn_overflow = holds("overflow channel_overflow")
        kept_overflow = self._correlator.overflow | (control.take_gain & self._divide.overflow)
        m.d.sync += overflow.eq(
            overflow | self._canceller.overflow | (control.commit & kept_overflow)
        )
        with m.If(self.start):
            m.d.sync += [flags.eq(self.flags), overflow.eq(0)]
        with m.If(turn.done):
            m.d.sync += turn_overflow.eq(turn.overflow | (turn_overflow & ~opens_sweep))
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
                | Mux(convergence.converged, 0, Status.NOT_CONVERGED.value)
                | Mux(overflow | turn_overflow, Status.SATURATED.value, 0)
                | Mux(convergence.lost, Status.NO_SIGNAL.value, 0)
                | Mux(convergence.any_guarded, Status.GUARDED.value, 0)
            ),
        ]
