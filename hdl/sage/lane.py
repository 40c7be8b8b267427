"""The estimator for one antenna: the blocks, and the wires between them."""

from typing import Any, NamedTuple

from amaranth import Module, Mux, ResetInserter, Signal, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...model.sage.config import Config
from ...model.sage.fixed.bank import bank_parameters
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
    keep,
    peek,
    register,
    taps,
    write,
)
from ..lib.nco import Nco
from .acquisition import Acquisition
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
_OVERLAP_LAG = 5
"""When passes overlap, the canceller's orders come this late, for the last pass's last samples."""


class _Latest(NamedTuple):
    """The registers that hold the link which was updated last, and which this pass cancels."""

    offset: Signal
    gain: data.View
    centre: Signal
    step: Signal
    guarded: Signal


class _History(NamedTuple):
    """What the convergence detector needs of a link besides its update."""

    old_gain: data.View
    log_energy: Signal
    log_spread: Signal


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

    With a bank, the first search reads ``sample`` while the frame arrives:
        listening: Out, it can; ``place`` and ``previewed`` (In) are the framer's.
        prepared: Out, ``start`` must wait for it: that search is over, or the frame is tracked.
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
        self._search = Acquisition(config) if config.has_bank else Search(config)
        self._newton = Newton(config)
        self._divide, self._turn = ChannelDivide(config), ChannelTurn(config)
        self._convergence = ConvergenceDetector(config)
        result = {"offset": signed(f["offset"].width), "channel": iq(f["channel"].width)}
        preview = {"place": In(range(config.length)), "previewed": In(1)}
        preview |= dict.fromkeys(("listening", "prepared"), Out(1))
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
                **(preview if config.has_bank else {}),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for name, block in vars(self).items():
            if isinstance(block, Block):
                # The next frame need not wait for the arithmetic of an abandoned pass.
                abandons = block is self._newton or block is self._divide
                m.submodules[name.lstrip("_")] = (
                    ResetInserter(self.release)(block) if abandons else block
                )
        f = self._config.formats
        latest = _Latest(
            hold(signed(f["offset"].width), "offset"),
            hold(iq(f["gain"].width), "gain"),
            hold(signed(centre_bits(self._config)), "centre"),
            hold(signed(f["step"].width), "step"),
            hold(1, "guarded"),
        )
        self._stream(m, latest)
        self._report(m, latest, *self._update(m, latest))
        return m

    def _stream(self, m: Module, latest: _Latest) -> None:
        """Wire the blocks that see every sample: they cancel one link and correlate the next."""
        config, control, pilots = self._config, self._control, self._pilots
        names = ["source", "cancel", "restore", "taken", "link"]
        names += ["deduct", "pending"] * config.overlap
        lag = _OVERLAP_LAG * config.overlap
        orders = {name: delay(m, getattr(control, name), lag, name) for name in names}
        link = orders.pop("link")
        go = taps(m, control.go, _CORRELATOR_START, reset=True)
        drive(m, pilots, store=self.store, address=self.address, word=self.word)
        m.d.comb += [
            pilots.starts[0].eq(control.launch),
            pilots.links[0].eq(control.taken),
            pilots.starts[1].eq(go[_OWN_PILOT - PilotMemory.latency]),
            pilots.links[1].eq(link),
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
            **orders,
            restored=link,
            gain=latest.gain,
            pilot=pilots.pilots[0],
            phasor=taken.phasor,
            sample=self.sample,
            own_pilot=pilots.pilots[1],
        )
        correlates = go[_CORRELATOR_START] & (~control.draining if config.overlap else 1)
        drive(m, sums, start=correlates, centre=centre, x=self._canceller.x)
        drive(m, sums, pilot=pilots.pilots[1], phasor=own.phasor)

    def _find(self, m: Module, offset: Any) -> tuple[Any, Any, Any]:
        """Wire the search. Returns whether it is busy, whether the link jumps, and where to."""
        control, search = self._control, self._search
        if isinstance(search, Search):
            sums = self._correlator
            drive(m, search, abort=control.finished, offset=offset)
            drive(m, search, valid=sums.valid & control.searching, product=sums.product)
            jump = Mux(control.searching, search.jump, 0).as_signed()
            jumped = offset + jump.shift_left(search_parameters(self._config).bin_shift)
            return search.busy, search.jump.any(), jumped
        shared = ("launch", "go", "searching", "from_zero", "idle", "finished")
        drive(m, search, start=self.start, **{name: getattr(control, name) for name in shared})
        drive(m, search, x=self._canceller.x, pilot=self._pilots.pilots[1], offset=offset)
        drive(m, self._pilots, place=self.place)
        drive(m, search, previewed=self.previewed, sample=self.sample)
        drive(m, search, first_pilot=self._pilots.first_pilot)
        # Whether the frame can be tracked is known two cycles after the last one's release.
        tracked = self._estimates.tracking & ~delay(m, self.release, reset=True)
        m.d.comb += [
            self.listening.eq(search.listening),
            self.prepared.eq(tracked | (search.done & search.dividing & ~self._divide.busy)),
        ]
        jumped = Mux(control.take_jump, search.peak_offset, offset)
        return control.searching & ~search.done, search.jump, jumped

    def _operand(self, m: Module, name: str, value: Any) -> Any:
        """Something of a pass's link, kept for its update if the next pass overlaps that."""
        if not self._config.overlap:
            return value
        return keep(m, f"updating_{name}", value, self._control.capture)

    def _compute(self, m: Module, offset: Any, measuring: Signal) -> None:
        """Wire the blocks that run once a pass, on its sums."""
        config, control, sums = self._config, self._control, self._correlator
        newton, divide, meter = self._newton, self._divide, self._meter
        summed = taps(m, sums.summed, VERDICT_LAG, reset=True)
        drive(m, control, summed=summed[-1])
        drive(m, newton, start=summed[0], s0=sums.s0, s1=sums.s1, s2=sums.s2, offset=offset)
        drive(m, newton, floor_shift=self._operand(m, "floor_shift", meter.floor_shift))
        if not config.expanded:
            references = add_memory(m, "references", newton.moment.shape(), config.transmitters)
            write(m, references, control.link, newton.moment, control.commit & control.take_gain)
            drive(m, newton, reference=register(m, "reference", peek(m, references, control.link)))

        # A pilot's centre is S1 over S0, and S1 is complete a cycle after S0.
        centre_sum = sums.s1.re.shift_right(slope_boost(config.method))
        dividend = hold(divide.sum.shape())
        m.d.sync += [
            dividend.re.eq(Mux(measuring, centre_sum, sums.s0.re)),
            dividend.im.eq(sums.s0.im),
        ]
        start = register(m, "divides", Mux(measuring, summed[1], summed[0]), reset=True)
        if config.has_bank:
            start |= self._search.divide
            with m.If(self._search.wanted):
                m.d.sync += dividend.eq(self._search.s0)
        drive(m, divide, start=start, sum=dividend, energy=self._operand(m, "energy", meter.energy))
        drive(m, meter, summed=summed[-1], s0=sums.s0.re, s2=sums.s2.re, share=divide.gain.re)
        drive(m, meter, link=control.link, measuring_pass=control.measuring_pass)

    def _update(self, m: Module, latest: _Latest) -> tuple[_History, Any]:
        """Keep what a pass found. Returns the link's history, and the overflow to be committed."""
        config, control, sums = self._config, self._control, self._correlator
        newton, divide, meter, old = self._newton, self._divide, self._meter, self._estimates
        measuring = register(m, "measuring", control.source == PassInput.PILOT)
        offset = self._operand(m, "offset", old.offset)
        centre = self._operand(m, "centre", meter.centre)
        self._compute(m, offset, measuring)
        searches, jump, jumped = self._find(m, offset)

        overflow = sums.overflow
        if config.overlap:
            overflow = keep(m, "sums_overflow", overflow, sums.summed)
        if config.has_bank:
            centre = Mux(control.take_jump, bank_parameters(config).centre, centre)
            overflow &= ~control.take_jump
        overflow |= control.take_gain & divide.overflow
        # The published update's last pass takes no step, and reports that of the pass before.
        unstepped = (0, 0) if config.expanded else (latest.step, latest.guarded)
        update = _Latest(
            offset=Mux(control.take_step, newton.advanced, jumped),
            gain=divide.gain,
            centre=centre,
            step=Mux(control.take_step, newton.step, unstepped[0]),
            guarded=Mux(control.take_step, newton.guarded, unstepped[1]),
        )
        history = _History(old.gain, meter.log_energy, meter.log_spread)
        ready = ~(newton.busy | divide.busy | searches)
        if config.overlap:
            # An update waits in these registers until the pass that hides it has gone by.
            was_ready = register(m, "was_ready", ready)
            comes = ~control.overlapping | (ready & ~was_ready)
            update = _Latest(*(keep(m, f"new_{k}", v, comes) for k, v in update._asdict().items()))
            kept = ((k, self._operand(m, k, v)) for k, v in history._asdict().items())
            history = _History(*(keep(m, f"updated_{k}", v, comes) for k, v in kept))
            overflow, ready = keep(m, "new_overflow", overflow, comes), ready & was_ready
            drive(m, control, turning=self._turn.busy)
        with m.If(control.commit):
            m.d.sync += [target.eq(value) for target, value in zip(latest, update, strict=True)]

        stores_pilot = measuring & ~control.idle
        drive(m, meter, store=control.commit & stores_pilot)
        drive(m, control, measure=self.measure, start=self.start, release=self.release)
        drive(m, control, tracking=old.tracking, ready=ready & ~self._turn.busy)
        drive(m, control, settled=self._convergence.settled, jump=jump)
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
            store_offset=register(m, "updated", control.commit & ~stores_pilot, reset=True),
            store_gain=control.go & control.cancel,
        )
        return history, overflow

    def _report(self, m: Module, latest: _Latest, history: _History, new_overflow: Any) -> None:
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
            step=latest.step,
            **history._asdict(),
            energy=self._canceller.energy,
        )
        turns = link_done & (control.final if self._config.overlap else 1)
        turning = delay(m, turns, Nco.phase_latency, "link_done", reset=True)
        drive(m, turn, start=turning, gain=latest.gain, phase=self._taken_nco.phase)
        result = Signal(self.result.shape(), name="new_result")
        results = add_memory(m, "results", result.shape(), self._config.transmitters)
        write(m, results, control.taken, result, turn.done)

        flags = hold(8, "frame_flags")
        overflow, turn_overflow = holds("overflow channel_overflow")
        earlier = ~self.start & (overflow | self._canceller.overflow)
        m.d.sync += overflow.eq(earlier | (control.commit & new_overflow))
        with m.If(self.start):
            m.d.sync += flags.eq(self.flags)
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
