"""The Newton update."""

from typing import Any

from amaranth import C, Cat, Module, Mux, Signal, signed
from amaranth.lib.wiring import In, Out

from ...model.sage.config import Config
from ...model.sage.fixed.convergence import MAX_FLOOR_SHIFT
from ...model.sage.fixed.correlator import sum_widths
from ...model.sage.fixed.newton import newton_parameters, step_fraction
from ...model.sage.timing import NEWTON_BITS_PER_CYCLE, NEWTON_SETUP, newton_latency
from ..lib.block import (
    Block,
    assign_parts,
    delay,
    drive,
    hold,
    holds,
    iq,
    named_parts,
    parts,
    register,
    taps,
)
from ..lib.divider import Divider
from ..lib.logarithm import fold, leading_one
from ..lib.multiplier import multiply
from ..lib.quantiser import quantise

_NORMALISED = 5
"""The cycles from ``start`` to S0 normalised."""


class Newton(Block):
    """Computes the step ``Im(conj(r) S1) / Re(conj(r) S2)``, with the denominator floored.

    The sums follow one another through one pair of shifters and one pair of multipliers.

    Ports:
        start: In, a strobe in the first cycle of ``s0``, while not ``busy``.
        s0, s1, s2: In, from 0, 1 and 3 cycles after ``start``.
        floor_shift: In; the floor is ``|S0|**2 / 2**floor_shift``.
        reference: In, ``r`` of the published update. ``px-sage`` uses S0.
        offset: In.
        moment: Out, S0 normalised.
        step, guarded, advanced: Out, from ``latency``; ``advanced`` is ``offset + step``.
        busy: Out, high between ``start`` and then.
    """

    def __init__(self, config: Config) -> None:
        self._config, f = config, config.formats
        self.latency = newton_latency(config)
        super().__init__(
            {
                "start": In(1),
                **{f"s{k}": In(iq(width)) for k, width in enumerate(sum_widths(config))},
                "floor_shift": In(range(MAX_FLOOR_SHIFT + 1)),
                "reference": In(iq(f["moment"].width)),
                "offset": In(signed(f["offset"].width)),
                "moment": Out(iq(f["moment"].width)),
                "step": Out(signed(f["step"].width)),
                "guarded": Out(1),
                "advanced": Out(signed(f["offset"].width)),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, f = self._config, self._config.formats
        p = newton_parameters(config)
        at = taps(m, self.start, NEWTON_SETUP, reset=True)

        # S1 enters with its parts swapped, so that all three results are a*c + b*d or a*c - b*d.
        operand = hold(iq(max(sum_widths(config))))
        with m.If(at[1]):
            m.d.sync += assign_parts(operand, parts(self.s0))
        with m.Elif(at[2]):
            m.d.sync += assign_parts(operand, parts(self.s1)[::-1])
        with m.Else():
            m.d.sync += assign_parts(operand, parts(self.s2))
        size = register(m, "s0_size", fold(self.s0.re) | fold(self.s0.im))
        exponent = register(m, "exponent", leading_one(Cat(0, size)))
        shifts = exponent[2:].shift_left(2), register(m, "fine_exponent", exponent[:2])
        scaled = [
            self._normalise(m, *each, shifts) for each in named_parts("moment", parts(operand))
        ]

        moment, reference = holds("moment reference", self.moment.shape())
        m.d.sync += assign_parts(moment, scaled)
        with m.If(at[_NORMALISED - 1]):
            m.d.sync += assign_parts(reference, scaled)
        if config.expanded:
            m.d.comb += self.moment.eq(reference)
        else:
            with m.If(at[_NORMALISED]):
                m.d.sync += [reference.eq(self.reference), self.moment.eq(reference)]

        first, second = (
            multiply(m, f"term_{k}", reference[k], moment[k], config.logic_multiplier_bits)
            for k in ("re", "im")
        )
        subtract = at[_NORMALISED + 2]
        total = hold(signed(len(first) + 1), "inner_product")
        m.d.sync += total.eq(first + Mux(subtract, ~second, second) + subtract)
        fraction = 2 * f["moment"].fraction
        # The register `curvature` holds |S0|**2, then nothing of use, then the curvature.
        curvature, slope = (
            register(m, point, quantise(m, point, total, fraction, f[point])[0])
            for point in ("curvature", "slope")
        )
        share = Mux(curvature[-1], 0, curvature[:-1] >> self.floor_shift)
        share = register(m, "power_share", share)
        floor = register(m, "curvature_floor", share | (share == 0))
        low = curvature < floor
        with m.If(at[NEWTON_SETUP - 1]):
            m.d.sync += self.guarded.eq(low)

        m.submodules.divider = divider = Divider(
            numerator_bits=f["slope"].width,
            denominator_bits=f["curvature"].width - 1,
            fraction=step_fraction(config),
            quotient=f["step"],
            bits_per_cycle=NEWTON_BITS_PER_CYCLE,
            name="step",
        )
        moved = self.offset.shift_left(p.offset_shift) + self.step.shift_left(p.step_shift)
        waiting = Signal()
        m.d.sync += waiting.eq(self.start | (waiting & ~divider.start))
        floored = register(m, "floored_curvature", Mux(low, floor, curvature[:-1]))
        drive(m, divider, start=at[-1], numerator=delay(m, slope, 2), denominator=floored)
        fraction = f["offset"].fraction + p.offset_shift
        advanced, _ = quantise(m, "offset", moved, fraction, f["offset"])
        m.d.comb += [
            self.step.eq(divider.quotient),
            self.advanced.eq(advanced),
            self.busy.eq(waiting | divider.busy),
        ]
        return m

    def _normalise(self, m: Module, name: str, word: Any, shifts: tuple[Any, Any]) -> Signal:
        """Shift ``word`` right in two registered steps, and round it to a moment in logic."""
        moment = self._config.formats["moment"]
        word, lost = word.shift_left(moment.fraction + 2), C(0)
        # Whatever is shifted out is remembered in the lowest bit, for the tie rules.
        for stage, amount in zip(("coarse", "fine"), shifts, strict=True):
            below = Cat(amount > place for place in range(min(1 << len(amount), len(word))))
            lost = register(m, f"{name}_{stage}_sticky", lost | (word & below).any())
            word = register(m, f"{name}_{stage}", word >> amount)
        sticky = Cat(word[0] | lost, word[1:]).as_signed()
        return quantise(m, name, sticky, moment.fraction + 2, moment)[0]
