"""The offset's update, by one step of Fisher scoring."""

from amaranth import Module, signed
from amaranth.lib.wiring import In, Out

from ...model.basis.config import BasisConfig
from ...model.basis.parameters import parameters_of
from ...model.sage.points import time_bits
from ..lib.block import Block, delay, drive, hold, iq, named_parts, parts, register, taps
from ..lib.counter import SampleCounter, run_address
from ..lib.divider import Divider
from ..lib.multiplier import multiply
from ..lib.quantiser import quantise, quantise_pair
from .projector import signal_bits


class Step(Block):
    """Computes ``offset + sum(Im(x conj(ramp replica))) / signal``.

    Times are cycles after ``start`` for sample 0.

    Ports:
        start: In, a strobe.
        centre, slope, signal, offset: In, held from before ``start``.
        replica: In, at ``replica_time``.
        x: In, three cycles later.
        advanced: Out, the new offset, from the strobe ``done`` (Out).
    """

    replica_time = 4

    def __init__(self, config: BasisConfig) -> None:
        self._config, f = config, config.formats
        super().__init__(
            {
                "start": In(1),
                **dict.fromkeys(("centre", "slope"), In(signed(16))),
                "signal": In(signal_bits(config)),
                "offset": In(signed(f["offset"].width)),
                "replica": In(iq(f["replica"].width)),
                "x": In(iq(f["residual"].width)),
                "advanced": Out(signed(f["offset"].width)),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, f, p = self._config, self._config.formats, parameters_of(self._config)
        n = run_address(m, "n", self.start, 0, time_bits(config.basis.window))
        tau = register(m, "tau", n - self.centre)
        exact = delay(m, multiply(m, "exact_ramp", tau, self.slope))
        ramp = register(m, "ramp", quantise(m, "ramp", exact, p.ramp_fraction, f["ramp"])[0])
        replica = delay(m, self.replica)
        terms = [multiply(m, *each, ramp) for each in named_parts("exact_moment", parts(replica))]
        fraction = f["ramp"].fraction + f["replica"].fraction
        moment, _ = quantise_pair(m, "moment", terms, fraction, f["moment"])
        # Both operands get a register of their own beside the multipliers.
        x, moment = delay(m, self.x), delay(m, moment)
        across = multiply(m, "im_by_re", x.im, moment.re) - multiply(m, "re_by_im", x.re, moment.im)
        term = register(m, "slope_term", across)

        m.submodules.counter = counter = SampleCounter(config.basis.window)
        drive(m, counter, start=delay(m, self.start, self.replica_time + 5, reset=True))
        total = hold(signed(len(term) + len(n)), "slope_sum")
        with m.If(counter.start):
            m.d.sync += total.eq(0)
        with m.Elif(counter.valid):
            m.d.sync += total.eq(total + term)
        m.submodules.divider = divider = Divider(
            numerator_bits=len(total),
            denominator_bits=len(self.signal),
            fraction=p.step_fraction,
            quotient=f["step"],
            name="step",
        )
        summed = taps(m, counter.last, divider.latency + 2, "summed", reset=True)
        drive(m, divider, start=summed[1], numerator=total, denominator=delay(m, self.signal) | 1)
        fine = max(f["offset"].fraction, f["step"].fraction)
        moved = self.offset.shift_left(fine - f["offset"].fraction)
        moved += divider.quotient.shift_left(fine - f["step"].fraction)
        advanced = register(m, "advanced", quantise(m, "offset", moved, fine, f["offset"])[0])
        m.d.comb += [self.advanced.eq(advanced), self.done.eq(summed[-1])]
        return m
