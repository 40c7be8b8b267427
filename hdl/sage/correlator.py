"""The correlation accumulators."""

from amaranth import Module, signed
from amaranth.lib.wiring import In, Out

from ...model.sage.config import Config
from ...model.sage.fixed.correlator import TWO_PI, correlator_parameters
from ...model.sage.points import time_bits
from ..lib.block import Block, assign_parts, delay, hold, iq, parts, shift
from ..lib.multiplier import ComplexMultiplier, multiply
from ..lib.quantiser import quantise_pair
from .counter import SampleCounter


def centre_bits(config: Config) -> int:
    """Width of a signed centre, which is -1 for the published update."""
    return time_bits(config.length) + 1


def sum_widths(config: Config) -> tuple[int, int, int]:
    """Widths that hold S0, S1 and S2 exactly, once they are scaled."""
    f, span, plan = config.formats, time_bits(config.length), correlator_parameters(config)
    first = f["product"].width + 2 * span + plan.first_shift
    second = f["ramp"].width + 2 * span + TWO_PI.bit_length() + plan.second_shift
    return f["product"].width + span, first, max(second, 2)


class Correlator(Block):
    """One pass of ``x conj(pilot phasor)`` and its moments about ``centre``, a sample a cycle.

    Times are cycles after ``start`` for sample 0. The sums stay until the next pass reaches them.

    Ports:
        start: In, a strobe.
        centre: In, held for the pass.
        pilot, phasor: In, at ``pilot_time``.
        x: In, at ``x_time``.
        valid, product: Out, at ``product_time``.
        s0, s1, s2: Out, complete 1, 2 and 4 cycles after the last product.
        summed: Out, a strobe in the cycle in which ``s0`` is complete.
        overflow: Out, of this pass, complete with ``s0``.
    """

    pilot_time = 1
    x_time = pilot_time + ComplexMultiplier.latency
    product_time = x_time + ComplexMultiplier.latency

    def __init__(self, config: Config) -> None:
        self._config, f = config, config.formats
        super().__init__(
            {
                "start": In(1),
                "centre": In(signed(centre_bits(config))),
                "pilot": In(iq(f["pilot"].width)),
                "phasor": In(iq(f["phasor"].width)),
                "x": In(iq(f["residual"].width)),
                "valid": Out(1),
                "product": Out(iq(f["product"].width)),
                **{f"s{k}": Out(iq(width)) for k, width in enumerate(sum_widths(config))},
                "summed": Out(1),
                "overflow": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, f = self._config, self._config.formats
        plan, logic = correlator_parameters(config), config.logic_multiplier_bits
        span = time_bits(config.length)
        m.submodules.sequencer = when = SampleCounter(config.length)
        m.submodules.rotate = rotate = ComplexMultiplier(
            a=f["pilot"], b=f["phasor"], product=f["rotated"], logic_bits=logic
        )
        m.submodules.demodulate = demodulate = ComplexMultiplier(
            a=f["residual"], b=f["rotated"], product=f["product"], conjugate=True, logic_bits=logic
        )
        m.d.comb += [
            when.start.eq(delay(m, self.start, self.product_time - 1, reset=True)),
            rotate.a.eq(self.pilot),
            rotate.b.eq(self.phasor),
            demodulate.a.eq(self.x),
            demodulate.b.eq(rotate.product),
            self.valid.eq(when.valid),
            self.product.eq(demodulate.product),
        ]
        m.d.sync += self.summed.eq(when.last)
        overflow = demodulate.overflow | delay(m, rotate.overflow, ComplexMultiplier.latency)
        m.d.sync += self.overflow.eq(~when.start & self.overflow | when.valid & overflow)

        # The published update counts time up to the length itself, which needs one more bit.
        tau = hold(signed(span + (1 if config.expanded else 2)))
        with m.If(when.start):
            m.d.sync += tau.eq(-self.centre)
        with m.Else():
            m.d.sync += tau.eq(tau + 1)
        weight = hold(signed(len(tau) + TWO_PI.bit_length()))
        places = [place for place in range(TWO_PI.bit_length()) if TWO_PI >> place & 1]
        m.d.sync += weight.eq(sum(delay(m, tau).shift_left(place) for place in places))

        zeroth = parts(demodulate.product)
        first = [multiply(m, part, tau, logic) for part in zeroth]
        ramp, _ = quantise_pair(m, first, f["product"].fraction + span, f["ramp"])
        second = [multiply(m, part, weight, logic) for part in parts(ramp)]
        for out, terms, lag, left in (
            (self.s0, zeroth, 0, 0),
            (self.s1, first, 1, plan.first_shift),
            (self.s2, second, 3, plan.second_shift),
        ):
            total = hold(iq(len(terms[0]) + span))
            adding = delay(m, when.valid, lag, reset=True)
            with m.If(when.start):
                m.d.sync += total.eq(0)
            with m.Elif(adding):
                m.d.sync += assign_parts(total, (total.re + terms[0], total.im + terms[1]))
            m.d.comb += assign_parts(out, (shift(part, left) for part in parts(total)))
        return m
