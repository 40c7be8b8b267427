"""One antenna's packet detector. It keeps only each sample's sector, so it has no multiplier."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib.wiring import In, Out

from ...model.arith.timing import MAGNITUDE_LATENCY
from ...model.ofdm import timing
from ...model.ofdm.detection import (
    PHASOR_AMPLITUDE,
    RAMP_BITS,
    SECTOR_BITS,
    SECTOR_PHASORS,
    DetectorParameters,
)
from ...model.ofdm.timing import COUNTED_AT_ONCE, LAG_TIME, SECTOR_LATENCY
from ..lib.block import Block, delay, hold, iq, parts
from ..lib.delay_line import DelayLine, lookup, total, tree
from ..lib.logarithm import fold, magnitude

_ONES = [word.bit_count() for word in range(1 << COUNTED_AT_ONCE)]


def sector(m: Module, re: Any, im: Any) -> Signal:
    """The sixteenth of a turn that a word lies in, and above it a bit that says it is not zero."""
    a, b = delay(m, fold(re)), delay(m, fold(im))
    large, small = delay(m, Mux(a > b, a, b)), delay(m, Mux(a > b, b, a))
    steep, left, below = delay(m, b > a), delay(m, re[-1], 2), delay(m, im[-1], 2)
    outer = small.shift_left(4) + large > large.shift_left(3)
    place = outer ^ steep.replicate(2) ^ left.replicate(3) ^ below.replicate(4)
    return delay(m, Cat(place, large.any() | left | below))


class Detector(Block):
    """The score of :mod:`sagesync.model.ofdm.detection`, for every sample.

    Ports:
        filtered: In.
        valid: In, high from the first sample on.
        score: Out, ``latency`` samples later; 0 where no packet can end.
    """

    def __init__(self, plan: DetectorParameters, width: int) -> None:
        self._plan = plan
        self.latency = timing.detector_latency(plan)
        self._measured = self.latency - timing.SCORE_LATENCY
        # A magnitude is overstated by up to an eighth and a unit.
        self._most_field = int(1.2 * plan.full_field) + 2
        self._most_match = len(plan.template)
        score = range(self._most_field + 2 * self._most_match + 1)
        super().__init__({"filtered": In(iq(width)), "valid": In(1), "score": Out(score)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan = self._plan
        longest = max(plan.field_delay, plan.turn_delay, plan.repeat, plan.match_delay)
        timeline = DelayLine(m, self.valid, self.latency + longest)
        now = sector(m, *parts(self.filtered))
        lagged = self._lag_correlation(m, timeline, now)
        size = magnitude(m, *lagged)[plan.shift :][: self._most_field.bit_length()]
        after = delay(m, size, self._measured - LAG_TIME - MAGNITUDE_LATENCY)
        field = timeline.past(after, plan.field_delay, self._measured)
        if len(plan.template):
            match = self._match(m, timeline, now, lagged)[: self._most_match.bit_length()]
            if plan.match_delay:
                match = timeline.past(match, plan.match_delay, self._measured)
            earlier = timeline.past(match, plan.repeat, self._measured)
            contrast = delay(m, (field - after).as_signed())
            score = contrast + delay(m, match + earlier)
        else:
            before = timeline.past(field, plan.field_delay, self._measured)
            contrast = delay(m, (field - Mux(after > before, after, before)).as_signed())
            score = delay(m, field)
        strong = delay(m, field >= plan.least_field)
        passed, score = delay(m, strong & (contrast >= plan.least_contrast)), delay(m, score)
        m.d.comb += self.score.eq(delay(m, Mux(passed & (score >= plan.least_score), score, 0)))
        return m

    def _lag_correlation(self, m: Module, timeline: DelayLine, now: Signal) -> list[Signal]:
        """The moving sum of the phasors by which samples differ from those a period earlier."""
        plan = self._plan
        then = timeline.past(now, plan.period, SECTOR_LATENCY)
        turn = Signal(SECTOR_BITS + 1)
        m.d.sync += turn.eq(Cat((now - then)[:SECTOR_BITS], now[-1] & then[-1]))
        leaving = timeline.past(turn, plan.pairs, SECTOR_LATENCY + 1)
        limit, sums = PHASOR_AMPLITUDE * plan.pairs, []
        for values in (SECTOR_PHASORS.real, SECTOR_PHASORS.imag):
            table = [0] * len(values) + [int(value) for value in values]
            change = Signal(range(-2 * PHASOR_AMPLITUDE, 2 * PHASOR_AMPLITUDE + 1))
            running = Signal(range(-limit, limit + 1))
            m.d.sync += change.eq(lookup(m, table, turn) - lookup(m, table, leaving))
            m.d.sync += running.eq(running + change)
            sums.append(running)
        return sums

    def _match(self, m: Module, timeline: DelayLine, now: Signal, lagged: list[Signal]) -> Signal:
        """The magnitude of the quadrants' correlation with the template, the offset taken out."""
        plan = self._plan
        ramp_time = timing.ramp_time(plan)
        head_start = timing.RAMP_TIME - ramp_time
        angle = timeline.past(
            sector(m, *lagged), plan.turn_delay - head_start, LAG_TIME + SECTOR_LATENCY
        )
        step, ramp = Signal(signed(RAMP_BITS)), Signal(RAMP_BITS)
        m.d.sync += step.eq(lookup(m, [0] * 16 + plan.ramp_steps.tolist(), angle))
        m.d.sync += ramp.eq(ramp + step)
        late = delay(m, now[:SECTOR_BITS], ramp_time - SECTOR_LATENCY)
        turned = (late - ramp[-SECTOR_BITS:])[SECTOR_BITS - 2 : SECTOR_BITS]

        # A quadrant is kept as two signs. Each part of a product with the template is one of them.
        history = [delay(m, Cat(turned[1], turned[0] ^ turned[1]))]
        for _ in plan.template[1:]:
            history.append(delay(m, history[-1]))
        half, sums = len(history) // 2, []
        for lead in (-1, 0):
            agree = [
                (~signs[0], signs[1], signs[0], ~signs[1])[(quadrant + lead) % 4]
                for signs, quadrant in zip(history, plan.quadrants[::-1].tolist(), strict=True)
            ]
            # A table counts the first few, since adders that short would waste carry chains.
            counts = [
                delay(m, lookup(m, _ONES, Cat(agree[k : k + COUNTED_AT_ONCE])))
                for k in range(0, len(agree), COUNTED_AT_ONCE)
            ]
            centred = hold(range(-half, half + 1))
            m.d.sync += centred.eq(tree(m, counts, total, COUNTED_AT_ONCE) - half)
            sums.append(centred)
        return magnitude(m, *sums)
