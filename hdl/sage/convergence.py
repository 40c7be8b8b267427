"""The convergence detector, which applies the stop rule and tests for a missing signal."""

from typing import Any

from amaranth import Module, Mux, signed
from amaranth.lib.wiring import In, Out

from ...model.arith.timing import LOGARITHM_LATENCY, MAGNITUDE_LATENCY
from ...model.sage.config import Config
from ...model.sage.fixed.convergence import MOVED, STILL, convergence_parameters
from ...model.sage.points import time_bits
from ..lib.block import (
    Block,
    assign_parts,
    delay,
    hold,
    holds,
    iq,
    parts,
    register,
    register_parts,
    taps,
)
from ..lib.logarithm import logarithm, magnitude

LOG = signed(MOVED.bit_length() + 1)
"""This shape holds every logarithm of an energy."""


class ConvergenceDetector(Block):
    """Finds how far the links moved in a sweep, and compares that with the residual energy.

    Ports:
        start: In, a strobe that takes one link's update, with all inputs but ``energy``.
        first: In, this link opens a sweep.
        clear: In, a strobe before a frame's first sweep.
        gain, old_gain, step, jumped, guarded: In, the update.
        log_energy, log_spread: In, of the link's pilot.
        energy: In, the residual's.
        settled, converged, lost, any_guarded: Out, ``latency`` after ``start`` and
            ``verdict_latency`` after ``energy``.
    """

    _logged = 1 + MAGNITUDE_LATENCY + LOGARITHM_LATENCY
    latency = _logged + 7
    verdict_latency = LOGARITHM_LATENCY + 2

    def __init__(self, config: Config) -> None:
        self._parameters, f = convergence_parameters(config), config.formats
        super().__init__(
            {
                **dict.fromkeys(("start", "first", "clear", "jumped", "guarded"), In(1)),
                "gain": In(iq(f["gain"].width)),
                "old_gain": In(iq(f["gain"].width)),
                "step": In(signed(f["step"].width)),
                "log_energy": In(LOG),
                "log_spread": In(LOG),
                "energy": In(2 * f["error"].width + time_bits(config.length)),
                **dict.fromkeys(("settled", "converged", "lost", "any_guarded"), Out(1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = self._parameters
        at = taps(m, self.start, self._logged + 3, reset=True)

        # The gain, its change and the step take turns through one magnitude and one logarithm.
        change = register_parts(
            m, "change", (self.gain[k] - self.old_gain[k] for k in ("re", "im"))
        )
        step = delay(m, self.step, 2)
        operand = hold(iq(max(len(change[0]), len(self.step))))
        with m.If(at[0]):
            m.d.sync += assign_parts(operand, parts(self.gain))
        with m.Elif(at[1]):
            m.d.sync += assign_parts(operand, change)
        with m.Else():
            m.d.sync += assign_parts(operand, (step, 0))
        log = logarithm(m, "log_size", magnitude(m, "size", *parts(operand)))

        base, spread, energy = holds("log_base log_step_weight log_link_energy", LOG)
        weakest, moved, before = holds("weakest moved moved_before", LOG)
        m.d.sync += energy.eq(Mux(log == 0, STILL, log.shift_left(1) + base))
        with m.If(at[0]):
            m.d.sync += [
                base.eq(self.log_energy),
                spread.eq(self.log_spread + p.step),
                self.any_guarded.eq(self.guarded | (self.any_guarded & ~self.first)),
            ]
            with m.If(self.first):
                m.d.sync += [weakest.eq(MOVED), moved.eq(STILL), before.eq(moved)]
            with m.If(self.jumped):
                m.d.sync += moved.eq(MOVED)
        with m.If(at[self._logged + 1]):
            m.d.sync += base.eq(Mux(energy[-1], 0, energy) + spread)
            with m.If(energy < weakest):
                m.d.sync += weakest.eq(energy)
        with m.If((at[self._logged + 2] | at[self._logged + 3]) & (energy > moved)):
            m.d.sync += moved.eq(energy)
        with m.If(self.clear):
            m.d.sync += moved.eq(MOVED)

        # The residual energy comes last, so all else is worked out first and only compared with it.
        noise = logarithm(m, "log_noise", self.energy, wide=True)

        def is_negligible(name: str, movement: Any) -> Any:
            below_floor = register(m, f"{name}_below_floor", movement <= p.floor)
            return below_floor | (register(m, f"{name}_level", movement - p.tolerance) <= noise)

        still, jitters = is_negligible("moved", moved), register(m, "jitters", moved <= p.jitter)
        predicted = register(m, "predicted_move", moved.shift_left(1) - before)
        fading = register(m, "has_trend", before != MOVED) & is_negligible("predicted", predicted)
        m.d.sync += [
            self.settled.eq(still | (jitters & register(m, "no_calmer", moved >= before))),
            self.converged.eq(still | jitters | fading),
            self.lost.eq(register(m, "weakest_level", weakest - p.detection) <= noise),
        ]
        return m
