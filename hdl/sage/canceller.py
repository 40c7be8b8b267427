"""Cancellation: take one link's new replica out of the residual, and put the next link's back."""

from enum import Enum

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...model.sage.config import Config
from ...model.sage.fixed.canceller import canceller_parameters
from ...model.sage.points import time_bits
from ..lib.block import Block, add_memory, delay, hold, iq, parts, read, write
from ..lib.multiplier import ComplexMultiplier, multiply
from ..lib.quantiser import quantise_pair
from .counter import SampleCounter, link_address


class Source(Enum):
    """What a pass reads."""

    RESIDUAL = 0
    SAMPLES = 1
    PILOT = 2


class Canceller(Block):
    """One pass of ``x - gain pilot phasor + the next link's stored replica``, a sample a cycle.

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
    """

    pilot_time = 3
    phasor_time = pilot_time + ComplexMultiplier.latency
    _replica_time = phasor_time + ComplexMultiplier.latency
    source_time = _replica_time - 1
    latency = _replica_time + 2
    energy_time = latency + 3

    def __init__(self, config: Config) -> None:
        self._config, f = config, config.formats
        super().__init__(
            {
                "start": In(1),
                "source": In(Source),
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
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, f = self._config, self._config.formats
        plan, logic = canceller_parameters(config), config.logic_multiplier_bits
        m.submodules.sequencer = when = SampleCounter(config.length)
        m.submodules.weigh = weigh = ComplexMultiplier(
            a=f["gain"], b=f["pilot"], product=f["weighted"], logic_bits=logic
        )
        m.submodules.turn = turn = ComplexMultiplier(
            a=f["weighted"], b=f["phasor"], product=f["replica"], logic_bits=logic
        )
        m.d.comb += [
            when.start.eq(delay(m, self.start, self.source_time - 3, reset=True)),
            weigh.a.eq(self.gain),
            weigh.b.eq(self.pilot),
            turn.a.eq(weigh.product),
            turn.b.eq(self.phasor),
        ]
        has_replica = delay(m, when.valid, 3, reset=True)
        has_x = delay(m, has_replica, 2, reset=True)
        n_at_replica = delay(m, when.n, 3)

        residuals = add_memory(m, "residuals", self.x.shape(), config.length, block=True)
        stored = read(m, residuals, when.n)
        sources = [
            Mux(
                self.source == Source.RESIDUAL,
                old.shift_left(plan.residual_shift),
                Mux(
                    self.source == Source.SAMPLES,
                    sample.shift_left(plan.sample_shift),
                    pilot.shift_left(plan.pilot_shift),
                ),
            )
            for old, sample, pilot in zip(
                parts(stored), parts(self.sample), parts(self.own_pilot), strict=True
            )
        ]
        taken = [part.shift_left(plan.replica_shift) for part in parts(turn.product)]
        errors = [delay(m, delay(m, x) - g) for x, g in zip(sources, taken, strict=True)]
        if config.transmitters == 1:
            # The only replica goes out and straight back in.
            totals = [delay(m, x, 2) for x in sources]
        else:
            replicas = add_memory(m, "replicas", turn.product.shape(), config.pilots.size)
            place = link_address(m, config, self.taken, delay(m, when.n, 2))
            write(m, replicas, place, turn.product, has_replica & self.cancel)
            old = read(m, replicas, link_address(m, config, self.restored, when.n))
            totals = [
                delay(m, delay(m, x) + Mux(self.restore, back.shift_left(plan.replica_shift), 0)
                      - Mux(self.cancel, g, 0))
                for x, back, g in zip(sources, parts(old), taken, strict=True)
            ]  # fmt: skip
        fraction = f["residual"].fraction + plan.residual_shift
        x, x_overflow = quantise_pair(m, totals, fraction, f["residual"])
        write(m, residuals, delay(m, n_at_replica, 2), x, has_x)
        replica_overflow = turn.overflow | delay(m, weigh.overflow, ComplexMultiplier.latency)
        m.d.comb += self.x.eq(x)
        m.d.sync += self.overflow.eq(
            has_x & x_overflow | has_replica & self.cancel & replica_overflow
        )

        error, _ = quantise_pair(m, errors, fraction, f["error"])
        re, im = (multiply(m, part, part, logic) for part in parts(error))
        square, energy = delay(m, (re + im).as_unsigned()[:-1]), hold(len(self.energy))
        has_square: Signal = delay(m, has_x, 2, reset=True)
        with m.If(when.start):
            m.d.sync += energy.eq(0)
        with m.Elif(has_square):
            m.d.sync += energy.eq(energy + square)
        m.d.comb += self.energy.eq(energy)
        return m
