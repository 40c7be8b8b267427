"""One antenna's packet detector. It keeps only each sample's sector, so it has no multiplier."""

from typing import Any

import numpy as np
from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib.wiring import In, Out

from ...model.arith.timing import MAGNITUDE_LATENCY
from ...model.ofdm import timing
from ...model.ofdm.detection import (
    FIT_SHIFT,
    FIT_TAPS,
    PHASOR_AMPLITUDE,
    RAMP_BITS,
    SECTOR_BITS,
    SECTOR_PHASORS,
    DetectorParameters,
)
from ...model.ofdm.timing import COUNTED_AT_ONCE, LAG_TIME, SECTOR_LATENCY
from ..lib.block import (
    Block,
    delay,
    hold,
    iq,
    lookup,
    named_parts,
    parts,
    register,
    taps,
    total,
    tree,
)
from ..lib.delay_line import DelayLine
from ..lib.logarithm import magnitude, sort_parts

_ONES = [word.bit_count() for word in range(1 << COUNTED_AT_ONCE)]


def sector(m: Module, name: str, re: Any, im: Any) -> Signal:
    """The sixteenth of a turn that a word lies in, and above it a bit that says it is not zero."""
    large, small, steep = sort_parts(m, name, re, im)
    steep = register(m, f"{name}_steep", steep)
    left, below = delay(m, re[-1], 2, f"{name}_left"), delay(m, im[-1], 2, f"{name}_below")
    outer = small.shift_left(4) + large > large.shift_left(3)
    place = outer ^ steep.replicate(2) ^ left.replicate(3) ^ below.replicate(4)
    return register(m, name, Cat(place, large.any() | left | below))


def _lag_angle(m: Module, line: DelayLine, prefix: str, now: Signal, period: int) -> Signal:
    """The sectors by which a sample differs from the one a period earlier, and if both live."""
    then = line.past(f"{prefix}earlier_sector", now, period, SECTOR_LATENCY)
    turn = Signal(SECTOR_BITS + 1, name=f"{prefix}lag_angle")
    m.d.sync += turn.eq(Cat((now - then)[:SECTOR_BITS], now[-1] & then[-1]))
    return turn


def _lag_sum(m: Module, line: DelayLine, prefix: str, turn: Signal, pairs: int) -> list[Signal]:
    """The moving sum of those angles' phasors."""
    leaving = line.past(f"{prefix}leaving_angle", turn, pairs, SECTOR_LATENCY + 1)
    swing, limit, sums = 2 * PHASOR_AMPLITUDE, PHASOR_AMPLITUDE * pairs, []
    for name, values in named_parts(f"{prefix}lag_sum", (SECTOR_PHASORS.real, SECTOR_PHASORS.imag)):
        table = [0] * len(values) + [int(value) for value in values]
        change = Signal(range(-swing, swing + 1), name=f"{name}_change")
        running = Signal(range(-limit, limit + 1), name=name)
        m.d.sync += change.eq(lookup(table, turn) - lookup(table, leaving))
        m.d.sync += running.eq(running + change)
        sums.append(running)
    return sums


def _score_terms(history: list[Signal], quadrants: np.ndarray) -> list[list[Any]]:
    """Each part of a sample's product with a quadrant is one of its two signs."""
    return [
        [
            (~signs[0], signs[1], signs[0], ~signs[1])[(quadrant + lead) % 4]
            for signs, quadrant in zip(history, quadrants[::-1].tolist(), strict=True)
        ]
        for lead in (-1, 0)
    ]


def _fit_terms(history: list[Signal], template: np.ndarray) -> list[list[Any]]:
    """Each part of the template that is not zero gives one term to each part of the sum."""
    return [
        [
            ~negative if factor > 0 else negative
            for signs, tap in zip(history, (turn * template[::-1]).tolist(), strict=True)
            for negative, factor in ((signs[1], tap.real), (signs[0], tap.imag))
            if factor
        ]
        for turn in (1, 1j)
    ]


class Detector(Block):
    """Computes the score of :mod:`sagesync.model.ofdm.detection` for every sample.

    Ports:
        filtered: In.
        valid: In, high from the first sample on.
        score: Out, ``latency`` samples later; 0 where no packet can end.
        fits: Out, the fold check's result, if there is one; ``FIT_LATENCY - SCORE_LATENCY`` later.
    """

    def __init__(self, parameters: DetectorParameters, width: int) -> None:
        self._parameters = p = parameters
        self.latency = timing.detector_latency(p)
        self._measured = self.latency - timing.SCORE_LATENCY
        # A magnitude is overstated by up to an eighth and a unit.
        self._most_field = int(1.2 * p.full_field) + 2
        self._most_match = len(p.template)
        score = range(self._most_field + 2 * self._most_match + 1)
        super().__init__(
            {"filtered": In(iq(width)), "valid": In(1), "score": Out(score), "fits": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = self._parameters
        longest = max(p.field_delay, p.turn_delay, p.repeat, p.match_delay)
        line = DelayLine(m, self.valid, self.latency + longest)
        now = sector(m, "sector", *parts(self.filtered))
        turn = _lag_angle(m, line, "", now, p.period)
        lagged = _lag_sum(m, line, "", turn, p.pairs)
        size = magnitude(m, "lag_size", *lagged)[p.shift :][: self._most_field.bit_length()]
        after = delay(m, size, self._measured - LAG_TIME - MAGNITUDE_LATENCY, "lag_size")
        field = line.past("field", after, p.field_delay, self._measured)
        if len(p.template):
            history = self._quadrants(m, line, now, lagged)
            contrast = register(m, "contrast", (field - after).as_signed())
            score = contrast + self._matches(m, line, "match", _score_terms(history, p.quadrants))
            if p.least_fit:
                terms = _fit_terms(history, p.fit_template)
                self._check_fit(m, self._matches(m, line, "fit_match", terms))
        else:
            before = line.past("earlier_field", field, p.field_delay, self._measured)
            around = Mux(after > before, after, before)
            contrast, score = register(m, "contrast", (field - around).as_signed()), delay(m, field)
        strong = register(m, "field_is_strong", field >= p.least_field)
        passed = register(m, "stands_out", strong & (contrast >= p.least_contrast))
        score = register(m, "raw_score", score)
        passed &= score >= p.least_score
        if p.late_tests:
            passed |= self._passes_late(m, line, now, turn, after) & (score >= p.least_late_score)
        m.d.comb += self.score.eq(register(m, "gated_score", Mux(passed, score, 0)))
        return m

    def _passes_late(
        self, m: Module, line: DelayLine, now: Signal, turn: Signal, after: Signal
    ) -> Signal:
        """Whether a packet that lost its start can end here, in step with the raw score."""
        p = self._parameters
        passed = after < p.least_contrast
        for k, test in enumerate(p.late_tests):
            prefix = f"test{k}_"
            angle = (
                turn if test.period == p.period else _lag_angle(m, line, prefix, now, test.period)
            )
            size = magnitude(m, f"{prefix}size", *_lag_sum(m, line, prefix, angle, test.pairs))
            wait = self._measured - LAG_TIME - MAGNITUDE_LATENCY
            repeats = delay(m, size >= test.least, wait, f"{prefix}repeats")
            passed &= line.past(f"{prefix}repeated", repeats, test.delay, self._measured)
        return delay(m, passed, timing.SCORE_LATENCY - 1, "passes_late")

    def _check_fit(self, m: Module, matches: Signal) -> None:
        coarse = matches[FIT_SHIFT:]
        power = register(m, "fit_power", lookup([k * k for k in range(1 << len(coarse))], coarse))
        fit = tree(m, "fit", taps(m, power, FIT_TAPS - 1), total, FIT_TAPS // 2)
        m.d.comb += self.fits.eq(register(m, "fit_is_enough", fit >= self._parameters.least_fit))

    def _quadrants(
        self, m: Module, line: DelayLine, now: Signal, lagged: list[Signal]
    ) -> list[Signal]:
        """The last samples with the offset taken out, newest first, as the signs of Q and of I."""
        p = self._parameters
        ramp_time = timing.ramp_time(p)
        wait = p.turn_delay - (timing.RAMP_TIME - ramp_time)
        angle = sector(m, "lag_sector", *lagged)
        angle = line.past("old_lag_sector", angle, wait, LAG_TIME + SECTOR_LATENCY)
        step, ramp = Signal(signed(RAMP_BITS), name="ramp_step"), Signal(RAMP_BITS, name="ramp")
        m.d.sync += step.eq(lookup([0] * 16 + p.ramp_steps.tolist(), angle))
        m.d.sync += ramp.eq(ramp + step)
        late = delay(m, now[:SECTOR_BITS], ramp_time - SECTOR_LATENCY, "sector")
        turned = (late - ramp[-SECTOR_BITS:])[SECTOR_BITS - 2 : SECTOR_BITS]
        return taps(m, Cat(turned[1], turned[0] ^ turned[1]), len(p.template), "quadrant")[1:]

    def _matches(self, m: Module, line: DelayLine, stem: str, terms: list[list[Any]]) -> Signal:
        """A correlation's magnitude on the last symbol, plus that on the one before.

        ``terms`` has, for its real and its imaginary part, a bit for each product that is positive.
        """
        p, sums = self._parameters, []
        for name, agree in named_parts(stem, terms):
            # A table counts the first few, since adders that short would waste carry chains.
            counts = [
                register(m, f"{name}_taps{k}", lookup(_ONES, Cat(agree[k : k + COUNTED_AT_ONCE])))
                for k in range(0, len(agree), COUNTED_AT_ONCE)
            ]
            half = len(agree) // 2
            centred = hold(range(-half, half + 1), name)
            m.d.sync += centred.eq(tree(m, f"{name}_count", counts, total, COUNTED_AT_ONCE) - half)
            sums.append(centred)
        match = magnitude(m, f"{stem}_size", *sums)[: self._most_match.bit_length()]
        if p.match_delay:
            match = line.past(f"late_{stem}", match, p.match_delay, self._measured)
        earlier = line.past(f"earlier_{stem}", match, p.repeat, self._measured)
        return register(m, f"both_{stem}es", match + earlier)
