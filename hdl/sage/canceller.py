"""The canceller takes one link's new replica out of the residual and puts the next one's back."""

from enum import Enum

from amaranth import Module, Mux
from amaranth.lib.wiring import In, Out

from ...model.sage.config import Config
from ...model.sage.fixed.canceller import canceller_parameters
from ...model.sage.points import time_bits
from ..lib.block import (
    Block,
    add_memory,
    delay,
    drive,
    hold,
    iq,
    named_parts,
    parts,
    read,
    register,
    register_parts,
    taps,
    write,
)
from ..lib.counter import SampleCounter, row_address
from ..lib.multiplier import ComplexMultiplier, multiply
from ..lib.quantiser import quantise_pair


class PassInput(Enum):
    """The signal that a pass reads."""

    RESIDUAL = 0
    SAMPLES = 1
    PILOT = 2


class Canceller(Block):
    """Computes ``x - gain pilot phasor + the next link's stored replica``, a sample a cycle.

    Times are cycles after ``start`` for sample 0. Hold the other inputs for the whole pass.

    Ports:
        start: In, a strobe.
        source: In, where ``x`` comes from.
        cancel: In, take out the replica of link ``taken``, and store it.
        restore: In, put back the stored replica of link ``restored``.
        gain: In, of link ``taken``.
        pilot, phasor: In, of link ``taken``, at ``pilot_time`` and ``phasor_time``.
        sample, own_pilot: In, the other two sources, at ``source_time``.
        x: Out, at ``latency``.
        overflow: Out, a strobe.
        energy: Out, of ``x`` before the restoring, ``energy_time`` after the last sample's start.

    With overlap, the stored residual also holds the link whose update is still under way:
        deduct, pending: In, leave that link's stored replica out of ``x``, and which link it is.
    """

    pilot_time = 3
    phasor_time = pilot_time + ComplexMultiplier.latency
    _replica_time = phasor_time + ComplexMultiplier.latency
    source_time = _replica_time - 1
    latency = _replica_time + 2
    energy_time = latency + 3

    def __init__(self, config: Config) -> None:
        self._config, f = config, config.formats
        overlap = {"deduct": In(1), "pending": In(range(config.transmitters))}
        super().__init__(
            {
                "start": In(1),
                "source": In(PassInput),
                "cancel": In(1),
                "restore": In(1),
                "taken": In(range(config.transmitters)),
                "restored": In(range(config.transmitters)),
                "gain": In(iq(f["gain"].width)),
                "pilot": In(iq(f["pilot"].width)),
                "phasor": In(iq(f["phasor"].width)),
                "sample": In(iq(f["sample"].width)),
                "own_pilot": In(iq(f["pilot"].width)),
                "x": Out(iq(f["residual"].width)),
                "overflow": Out(1),
                "energy": Out(2 * f["error"].width + time_bits(config.length)),
                **(overlap if config.overlap else {}),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, f = self._config, self._config.formats
        p, logic = canceller_parameters(config), config.logic_multiplier_bits
        m.submodules.counter = counter = SampleCounter(config.length)
        m.submodules.weigh = weigh = ComplexMultiplier(
            "weighted", a=f["gain"], b=f["pilot"], product=f["weighted"], logic_bits=logic
        )
        m.submodules.turn = turn = ComplexMultiplier(
            "replica", a=f["weighted"], b=f["phasor"], product=f["replica"], logic_bits=logic
        )
        drive(m, counter, start=delay(m, self.start, self.source_time - 3, reset=True))
        drive(m, weigh, a=self.gain, b=self.pilot)
        drive(m, turn, a=weigh.product, b=self.phasor)
        valid, n = taps(m, counter.valid, 7, reset=True), taps(m, counter.n, 5)
        has_replica, has_x, has_square = valid[3], valid[5], valid[7]

        residuals = add_memory(m, "residuals", self.x.shape(), config.length, block=True)
        stored = read(m, "old_residual", residuals, n[0])
        sources = [
            Mux(
                self.source == PassInput.RESIDUAL,
                old.shift_left(p.residual_shift),
                Mux(
                    self.source == PassInput.SAMPLES,
                    sample.shift_left(p.sample_shift),
                    pilot.shift_left(p.pilot_shift),
                ),
            )
            for old, sample, pilot in zip(
                parts(stored), parts(self.sample), parts(self.own_pilot), strict=True
            )
        ]
        taken = [part.shift_left(p.replica_shift) for part in parts(turn.product)]
        sources = register_parts(m, "source", sources)
        errors = register_parts(
            m, "exact_error", (x - g for x, g in zip(sources, taken, strict=True))
        )
        # A lone link's replica goes out and straight back in.
        totals, pending = sources, []
        if config.transmitters > 1:
            replicas = add_memory(m, "replicas", turn.product.shape(), config.pilots.size)
            place = row_address(m, "taken_address", config.pilots.shape, self.taken, n[2])
            write(m, replicas, place, turn.product, has_replica & self.cancel)
            place = row_address(m, "restored_address", config.pilots.shape, self.restored, n[0])
            old = parts(read(m, "old_replica", replicas, place))
            restore, cancel = self.restore, self.cancel
            if config.overlap:
                place = row_address(m, "pending_address", config.pilots.shape, self.pending, n[0])
                stale = parts(read(m, "stale_replica", replicas, place))
                pending = register_parts(
                    m, "deducted", (Mux(self.deduct, each, 0) for each in stale)
                )
            if config.overlap and config.transmitters == 2:
                # The new replica would go out and straight back in.
                same = restore & cancel & (self.taken == self.restored)
                restore = register(m, "restoring", restore & ~same)
                cancel = register(m, "cancelling", cancel & ~same)
            totals = [
                x + Mux(restore, back.shift_left(p.replica_shift), 0) - Mux(cancel, g, 0)
                for x, back, g in zip(sources, old, taken, strict=True)
            ]
        totals = register_parts(m, "exact_residual", totals)
        fraction = f["residual"].fraction + p.residual_shift
        x, x_overflow = quantise_pair(m, "residual", totals, fraction, f["residual"])
        write(m, residuals, n[5], x, has_x)
        if pending:
            hidden = (
                a - b.shift_left(p.replica_shift) for a, b in zip(totals, pending, strict=True)
            )
            x, hidden_overflow = quantise_pair(m, "hidden_data", hidden, fraction, f["residual"])
            x_overflow |= hidden_overflow
        weighted_overflow = delay(m, weigh.overflow, ComplexMultiplier.latency, "weighted_overflow")
        replica_overflow = has_replica & self.cancel & (turn.overflow | weighted_overflow)
        m.d.comb += self.x.eq(x)
        m.d.sync += self.overflow.eq((has_x & x_overflow) | replica_overflow)

        error, _ = quantise_pair(m, "error", errors, fraction, f["error"])
        re, im = (multiply(m, name, e, e, logic) for name, e in named_parts("square", parts(error)))
        square = register(m, "error_power", (re + im).as_unsigned()[:-1])
        energy = hold(len(self.energy), "error_energy")
        with m.If(valid[6] & ~has_square):
            m.d.sync += energy.eq(0)
        with m.Elif(has_square):
            m.d.sync += energy.eq(energy + square)
        m.d.comb += self.energy.eq(energy)
        return m
