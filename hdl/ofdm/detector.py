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


class Detector(Block):
    """Computes the score of :mod:`sagesync.model.ofdm.detection` for every sample.

    Ports:
        filtered: In.
        valid: In, high from the first sample on.
        score: Out, ``latency`` samples later; 0 where no packet can end.
    """

    def __init__(self, parameters: DetectorParameters, width: int) -> None:
        self._parameters = p = parameters
        self.latency = timing.detector_latency(p)
        self._measured = self.latency - timing.SCORE_LATENCY
        # A magnitude is overstated by up to an eighth and a unit.
        self._most_field = int(1.2 * p.full_field) + 2
        self._most_match = len(p.template)
        score = range(self._most_field + 2 * self._most_match + 1)
        super().__init__({"filtered": In(iq(width)), "valid": In(1), "score": Out(score)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = self._parameters
        longest = max(p.field_delay, p.turn_delay, p.repeat, p.match_delay)
        line = DelayLine(m, self.valid, self.latency + longest)
        now = sector(m, "sector", *parts(self.filtered))
        lagged = self._lag_correlation(m, line, now)
        size = magnitude(m, "lag_size", *lagged)[p.shift :][: self._most_field.bit_length()]
        after = delay(m, size, self._measured - LAG_TIME - MAGNITUDE_LATENCY, "lag_size")
        field = line.past("field", after, p.field_delay, self._measured)
        if len(p.template):
            match = self._match(m, line, now, lagged)[: self._most_match.bit_length()]
            if p.match_delay:
                match = line.past("late_match", match, p.match_delay, self._measured)
            earlier = line.past("earlier_match", match, p.repeat, self._measured)
            contrast = register(m, "contrast", (field - after).as_signed())
            score = contrast + register(m, "both_matches", match + earlier)
        else:
            before = line.past("earlier_field", field, p.field_delay, self._measured)
            around = Mux(after > before, after, before)
            contrast, score = register(m, "contrast", (field - around).as_signed()), delay(m, field)
        strong = register(m, "field_is_strong", field >= p.least_field)
        passed = register(m, "stands_out", strong & (contrast >= p.least_contrast))
        score = register(m, "raw_score", score)
        gated = Mux(passed & (score >= p.least_score), score, 0)
        m.d.comb += self.score.eq(register(m, "gated_score", gated))
        return m

    def _lag_correlation(self, m: Module, line: DelayLine, now: Signal) -> list[Signal]:
        """The moving sum of the phasors by which samples differ from those a period earlier."""
        p = self._parameters
        then = line.past("earlier_sector", now, p.period, SECTOR_LATENCY)
        turn = Signal(SECTOR_BITS + 1, name="lag_angle")
        m.d.sync += turn.eq(Cat((now - then)[:SECTOR_BITS], now[-1] & then[-1]))
        leaving = line.past("leaving_angle", turn, p.pairs, SECTOR_LATENCY + 1)
        swing, limit, sums = 2 * PHASOR_AMPLITUDE, PHASOR_AMPLITUDE * p.pairs, []
        for name, values in named_parts("lag_sum", (SECTOR_PHASORS.real, SECTOR_PHASORS.imag)):
            table = [0] * len(values) + [int(value) for value in values]
            change = Signal(range(-swing, swing + 1), name=f"{name}_change")
            running = Signal(range(-limit, limit + 1), name=name)
            m.d.sync += change.eq(lookup(table, turn) - lookup(table, leaving))
            m.d.sync += running.eq(running + change)
            sums.append(running)
        return sums

    def _match(self, m: Module, line: DelayLine, now: Signal, lagged: list[Signal]) -> Signal:
        """The magnitude of the quadrants' correlation with the template, the offset taken out."""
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

        # A quadrant is kept as two signs. Each part of a product with the template is one of them.
        history = taps(m, Cat(turned[1], turned[0] ^ turned[1]), len(p.template), "quadrant")[1:]
        half, sums = len(history) // 2, []
        for name, lead in named_parts("match", (-1, 0)):
            agree = [
                (~signs[0], signs[1], signs[0], ~signs[1])[(quadrant + lead) % 4]
                for signs, quadrant in zip(history, p.quadrants[::-1].tolist(), strict=True)
            ]
            # A table counts the first few, since adders that short would waste carry chains.
            counts = [
                register(m, f"{name}_taps{k}", lookup(_ONES, Cat(agree[k : k + COUNTED_AT_ONCE])))
                for k in range(0, len(agree), COUNTED_AT_ONCE)
            ]
            centred = hold(range(-half, half + 1), name)
            m.d.sync += centred.eq(tree(m, f"{name}_count", counts, total, COUNTED_AT_ONCE) - half)
            sums.append(centred)
        return magnitude(m, "match_size", *sums)
