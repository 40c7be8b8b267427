"""The stop rule and the test for a missing signal."""

from amaranth import Module, Mux, Signal, signed
from amaranth.lib.wiring import In, Out

from ...model.arith.timing import LOGARITHM_LATENCY, MAGNITUDE_LATENCY
from ...model.sage.config import Config
from ...model.sage.fixed.convergence import MOVED, STILL, convergence_parameters
from ...model.sage.points import time_bits
from ..lib.block import Block, assign_parts, delay, hold, iq, parts
from ..lib.logarithm import logarithm, magnitude

LOG = signed(MOVED.bit_length() + 1)
"""Holds every logarithm of an energy."""


class ConvergenceDetector(Block):
    """Gathers how far each link moved in a sweep, and holds that against the residual energy.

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
    latency = _logged + 6
    verdict_latency = LOGARITHM_LATENCY + 2

    def __init__(self, config: Config) -> None:
        self._plan, f = convergence_parameters(config), config.formats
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
        plan = self._plan
        at = [self.start]
        for _ in range(self._logged + 3):
            at.append(delay(m, at[-1], reset=True))

        # The gain, its change and the step take turns through one magnitude and one logarithm.
        change = [
            delay(m, new - old)
            for new, old in zip(parts(self.gain), parts(self.old_gain), strict=True)
        ]
        step = delay(m, self.step, 2)
        item = hold(iq(max(len(change[0]), len(self.step))))
        with m.If(at[0]):
            m.d.sync += assign_parts(item, parts(self.gain))
        with m.Elif(at[1]):
            m.d.sync += assign_parts(item, change)
        with m.Else():
            m.d.sync += assign_parts(item, (step, 0))
        log = logarithm(m, magnitude(m, *parts(item)))

        base, spread, energy = hold(LOG), hold(LOG), hold(LOG)
        weakest, moved, before = hold(LOG), hold(LOG), hold(LOG)
        m.d.sync += energy.eq(Mux(log == 0, STILL, log.shift_left(1) + base))
        with m.If(at[0]):
            m.d.sync += [
                base.eq(self.log_energy),
                spread.eq(self.log_spread + plan.step),
                self.any_guarded.eq(self.guarded | self.any_guarded & ~self.first),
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

        noise: Signal = logarithm(m, self.energy)
        loud = noise > plan.floor - plan.tolerance
        threshold = delay(m, Mux(loud, noise + plan.tolerance, plan.floor))
        still, jitters = moved <= threshold, moved <= plan.jitter
        fading = (before != MOVED) & (delay(m, moved.shift_left(1) - before) <= threshold)
        m.d.sync += [
            self.settled.eq(still | jitters & (moved >= before)),
            self.converged.eq(still | jitters | fading),
            self.lost.eq(weakest <= delay(m, noise + plan.detection)),
        ]
        return m
