"""The correlation accumulators."""

from amaranth import Module, signed
from amaranth.lib.wiring import In, Out

from ...model.sage.config import Config
from ...model.sage.fixed.correlator import TWO_PI, correlator_parameters, sum_widths
from ...model.sage.points import time_bits
from ..lib.block import Block, assign_parts, delay, drive, hold, iq, named_parts, parts, taps
from ..lib.counter import SampleCounter
from ..lib.multiplier import ComplexMultiplier, multiply
from ..lib.quantiser import quantise_pair


def centre_bits(config: Config) -> int:
    """The width of a signed centre, which is -1 for the published update."""
    return time_bits(config.length) + 1


class Correlator(Block):
    """Sums ``x conj(pilot phasor)`` and its moments about ``centre``, a sample a cycle.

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
        p, logic = correlator_parameters(config), config.logic_multiplier_bits
        span = time_bits(config.length)
        m.submodules.counter = counter = SampleCounter(config.length)
        m.submodules.rotate = rotate = ComplexMultiplier(
            "rotated", a=f["pilot"], b=f["phasor"], product=f["rotated"], logic_bits=logic
        )
        x, rotated, product = f["residual"], f["rotated"], f["product"]
        m.submodules.demodulate = demodulate = ComplexMultiplier(
            "product", a=x, b=rotated, product=product, conjugate=True, logic_bits=logic
        )
        drive(m, counter, start=delay(m, self.start, self.product_time - 1, reset=True))
        drive(m, rotate, a=self.pilot, b=self.phasor)
        drive(m, demodulate, a=self.x, b=rotate.product)
        m.d.comb += [self.valid.eq(counter.valid), self.product.eq(demodulate.product)]
        m.d.sync += self.summed.eq(counter.last)
        rotated_overflow = delay(m, rotate.overflow, ComplexMultiplier.latency, "rotated_overflow")
        overflow = counter.valid & (demodulate.overflow | rotated_overflow)
        m.d.sync += self.overflow.eq((~counter.start & self.overflow) | overflow)

        # The published update counts time up to the length itself, which needs one more bit.
        tau = hold(signed(span + (1 if config.expanded else 2)))
        with m.If(counter.start):
            m.d.sync += tau.eq(-self.centre)
        with m.Else():
            m.d.sync += tau.eq(tau + 1)
        two_pi_tau = hold(signed(len(tau) + TWO_PI.bit_length()))
        places = [place for place in range(TWO_PI.bit_length()) if (TWO_PI >> place) & 1]
        late_tau = delay(m, tau)
        m.d.sync += two_pi_tau.eq(sum(late_tau.shift_left(place) for place in places))

        zeroth = parts(demodulate.product)
        first = [multiply(m, *each, tau, logic) for each in named_parts("s1_term", zeroth)]
        ramp, _ = quantise_pair(m, "ramp", first, product.fraction + span, f["ramp"])
        ramps = named_parts("s2_term", parts(ramp))
        second = [multiply(m, *each, two_pi_tau, logic) for each in ramps]
        valid = taps(m, counter.valid, 3, reset=True)
        for name, terms, adding, left in (
            ("s0", zeroth, valid[0], 0),
            ("s1", first, valid[1], p.first_shift),
            ("s2", second, valid[3], p.second_shift),
        ):
            total = hold(iq(len(terms[0]) + span), f"{name}_sum")
            with m.If(counter.start):
                m.d.sync += total.eq(0)
            with m.Elif(adding):
                m.d.sync += assign_parts(total, (total.re + terms[0], total.im + terms[1]))
            scaled = (part.shift_left(left) for part in parts(total))
            m.d.comb += assign_parts(getattr(self, name), scaled)
        return m
