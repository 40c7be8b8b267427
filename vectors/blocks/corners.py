"""Each block's corner cases. A method makes the operands of one operation, by their names."""

import cmath
import math
from collections.abc import Callable

from ...model.arith.multiplier import ComplexWord
from ...model.arith.quantiser import shift
from ...model.blocks.ports import BlockPorts, Operand
from ...model.likelihood.search import search_size
from ...model.sage.fixed.newton import step_fraction
from ...model.sage.points import time_bits
from .words import Words, clip, clip_pair

Operands = dict[str, int | ComplexWord | list[ComplexWord]]


class Corners:
    """The cases that suit any block."""

    cases: tuple[str, ...] = ("extremes", "random")

    def __init__(self, ports: BlockPorts, words: Words) -> None:
        self.rng, self.config, self.f = words, ports.config, ports.config.formats
        self.operands = {each.name: each for each in ports.operands}

    def extremes(self) -> Operands:
        """Most-negative, most-positive and zero words. A steady frame fills the accumulators."""
        return self._draw(self.rng.extreme, steady=self.rng.random() < 0.7)

    def random(self) -> Operands:
        return self._draw(self.rng.choice((self.rng.word, self.rng.word, self.rng.uniform_word)))

    def _draw(self, part: Callable[[Operand], int], *, steady: bool = False) -> Operands:
        def value(operand: Operand) -> int | ComplexWord | list[ComplexWord]:
            if operand.kind != "complex":
                return part(operand)
            count = self.config.length if operand.per_sample and not steady else 1
            words = [ComplexWord(part(operand), part(operand)) for _ in range(count)]
            return words * (self.config.length // count) if operand.per_sample else words[0]

        return {name: value(each) for name, each in self.operands.items()}

    def _dropped(self, point: str, *factors: str) -> int:
        """How many bits of these factors' exact product the point has no room for."""
        return sum(self.f[each].fraction for each in factors) - self.f[point].fraction

    def _factors(self, word: int, point: str, a: str, b: str) -> tuple[ComplexWord, ComplexWord]:
        """Words of ``a`` and ``b`` whose product is at a tie, or near one, just above ``word``."""
        exact = self.rng.unrounded(word, self._dropped(point, a, b))
        return self.rng.factors(exact, self.f[a], self.f[b])

    def _one(self, point: str) -> ComplexWord:
        return ComplexWord(clip(shift(1, self.f[point].fraction), self.f[point]), 0)

    def _as(self, word: ComplexWord, source: str, target: str) -> ComplexWord:
        return clip_pair(word.shifted(-self._dropped(target, source)), self.f[target])

    def _quiet_frame(self) -> dict[str, list[ComplexWord]]:
        """Samples that overflow nowhere, so that one overflow among them shows."""
        return {
            name: [self.rng.uniform_pair(each, 1 + (each.width > 2)) for _ in range(length)]
            for name, each in self.operands.items()
            if (length := self.config.length * each.per_sample)
        }


class CorrelatorCorners(Corners):
    cases = ("extremes", "ties", "saturation", "lone_overflow", "random")

    def ties(self) -> Operands:
        return self._aimed(range(self.config.length), lambda p: self.rng.uniform_word(self.f[p], 1))

    def saturation(self) -> Operands:
        return self._aimed(range(self.config.length), lambda p: self.rng.near_rail(self.f[p]))

    def lone_overflow(self) -> Operands:
        """One sample near a limit, which alone decides the flag."""
        last = self.config.length - 1
        n = self.rng.choice((0, last, self.rng.randrange(last)))
        return self._aimed(range(n, n + 1), lambda p: self.rng.near_rail(self.f[p]), ramps=False)

    def _aimed(self, samples: range, target: Callable[[str], int], ramps: bool = True) -> Operands:
        """A quiet frame in which each of ``samples`` brings one point to its ``target``."""
        rng, frame, span = self.rng, self._quiet_frame(), time_bits(self.config.length)
        centre = rng.word(self.operands["centre"]) if self.config.expanded else -1
        for n in samples:
            point = rng.choice(("rotated", "product", "product", *["ramp"] * 2 * ramps))
            word = target(point)
            if point == "rotated":
                frame["pilot"][n], frame["phasor"][n] = self._factors(
                    word, point, "pilot", "phasor"
                )
                frame["residual"][n] = rng.uniform_pair(self.f["residual"], 3)
                continue
            if point == "ramp":
                word = rng.unrounded(word, self._dropped(point, "product") + span)
                word //= (n - centre) or 1
            x, rotated = self._factors(word, "product", "residual", "rotated")
            frame["residual"][n], frame["pilot"][n] = x, self._one("pilot")
            frame["phasor"][n] = self._as(rotated.conjugate(), "rotated", "phasor")
        return {**frame, **({"centre": centre} if self.config.expanded else {})}


class NewtonCorners(Corners):
    cases = ("extremes", "scaling", "ties", "saturation", "floor", "zero_denominator", "random")

    def scaling(self) -> Operands:
        """An ordinary step at every exponent, from sums whose normalising meets ties."""
        return self._aimed(self._curvature(), self.rng.uniform_word(self.f["step"]))

    def ties(self) -> Operands:
        """A small denominator, which lets the quotient tie and shows the slope's last bit."""
        bits = self.rng.randrange(self.f["curvature"].width - 1)
        curvature = self.rng.choice((1 << bits, self.rng.randint(1, 1 << bits)))
        return self._aimed(curvature, self.rng.word(self.f["step"])) | {"floor_shift": 31}

    def saturation(self) -> Operands:
        rng, f = self.rng, self.f
        if rng.random() < 0.5:
            return self._aimed(self._curvature(), rng.near_rail(f["step"]))
        if rng.random() < 0.3:
            return self._aimed(rng.near_rail(f["curvature"]), rng.word(f["step"]))
        return self._aimed(self._curvature(), rng.word(f["step"]), rail=True)

    def floor(self) -> Operands:
        """A curvature that is negative, or about the floor."""
        rng, floor_shift = self.rng, self.rng.randrange(self.f["curvature"].width)
        s0 = self._normalised()
        power = shift(s0.re**2 + s0.im**2, -self._dropped("curvature", "moment", "moment"))
        floor = max(power >> floor_shift, 1)
        curvature = rng.choice((floor - 1, floor, floor + 1, rng.word(self.f["curvature"])))
        step = rng.uniform_word(self.f["step"]) * floor // max(abs(curvature), floor)
        return self._aimed(curvature or -1, step, s0) | {"floor_shift": floor_shift}

    def zero_denominator(self) -> Operands:
        zeroed = self.rng.choice((("s0",), ("s2",), ("s2",), ("s0", "s1", "s2")))
        floor_shift = self.rng.uniform_word(self.operands["floor_shift"])
        return self.ties() | dict.fromkeys(zeroed, ComplexWord()) | {"floor_shift": floor_shift}

    def _curvature(self) -> int:
        return self.rng.randint(1, max(shift(2, self.f["curvature"].fraction), 1))

    def _normalised(self) -> ComplexWord:
        rng, one = self.rng, 1 << self.f["moment"].fraction
        large = rng.choice((one // 2, one - 1, *[rng.randrange(one // 2, one)] * 3))
        small = rng.choice((0, 1, -1, *[rng.randint(-large, large)] * 3))
        return ComplexWord(*rng.sample((rng.choice((large, ~large)), small), 2))

    def _aimed(
        self, curvature: int, step: int, s0: ComplexWord | None = None, *, rail: bool = False
    ) -> Operands:
        """Sums that give about this curvature and step. With ``rail``, a moment is at a limit."""
        rng, f, s0 = self.rng, self.f, s0 or self._normalised()
        left = f["step"].fraction - step_fraction(self.config)
        slope = shift(rng.unrounded(step, 2) * abs(curvature), -left - 2)
        reference = s0 if self.config.expanded else rng.choice((s0, self._normalised()))
        moments = [s0]
        for point, word in (("slope", slope), ("curvature", curvature)):
            exact = rng.unrounded(word, self._dropped(point, "moment", "moment"))
            moment = self._with_inner_product(reference, exact, rail)
            moments.append(moment * ComplexWord(0, 1) if point == "slope" else moment)
        widest = self.operands["s0"].width - 1
        exponent = rng.randint(rng.choice((0, min(f["moment"].fraction, widest))), widest)
        operands = self.random() | {"floor_shift": rng.randrange(4, 32)}
        for k, moment in enumerate(moments):
            parts = (rng.unrounded(part, exponent - f["moment"].fraction) for part in moment)
            operands[f"s{k}"] = clip_pair(ComplexWord(*parts), self.operands[f"s{k}"])
        if not self.config.expanded:
            operands["reference"] = clip_pair(reference, f["moment"])
        return operands

    def _with_inner_product(self, r: ComplexWord, exact: int, rail: bool) -> ComplexWord:
        """A moment ``m`` with ``Re(conj(r) m)`` near ``exact``, and equal if a part of r is ±1."""
        if abs(r.re) < abs(r.im):
            im, re = self._with_inner_product(ComplexWord(r.im, r.re), exact, rail)
            return ComplexWord(re, im)
        moment = self.f["moment"]
        free = self.rng.near_rail(moment) if rail else self.rng.uniform_word(moment, 1)
        solved = (exact - r.im * clip(free, moment)) // r.re
        if abs(r.im) == 1 and not rail:
            free = (exact - r.re * solved) * r.im
        return ComplexWord(solved, free)


class DividerCorners(Corners):
    cases = ("extremes", "ties", "near_ties", "saturation", "zero_denominator", "random")

    def ties(self) -> Operands:
        """An energy with so many low zeros that the quotient can be a whole number of halves."""
        energy, zeros = self.operands["pilot_energy"], max(self.f["gain"].fraction + 1, 0)
        multiple = self.rng.randint(1, max(energy.highest >> zeros, 1))
        return self._aimed(clip(multiple << zeros, energy), self.rng.word, self.rng.near_rail)

    def near_ties(self) -> Operands:
        """Quotients that miss a tie by a remainder of one set bit, which alone decides them."""
        rng, energy = self.rng, self.operands["pilot_energy"]
        halves = max(self.f["gain"].fraction + 1, 1)
        # The count of halves is odd only if that bit is the energy's lowest set one.
        place = rng.randrange(min(halves, energy.width))
        odd = rng.uniform_word(energy, place) | 1
        inverse = pow(2, place - halves, odd)
        parts = (
            rng.choice((1, 1, -1)) * inverse % odd + odd * rng.randrange(-1 << place, 1 << place)
            for _ in range(2)
        )
        return {"s0": ComplexWord(*parts), "pilot_energy": odd << place}

    def saturation(self) -> Operands:
        rng, energy = self.rng, self.operands["pilot_energy"]
        draw = rng.choice((rng.word, rng.uniform_word))
        return self._aimed(max(draw(energy) >> 1, 1), rng.uniform_word, rng.near_rail)

    def zero_denominator(self) -> Operands:
        """An energy of 0, and those nearest it."""
        rng, s0 = self.rng, self.operands["s0"]
        small = ComplexWord(rng.randint(-3, 3), rng.randint(-3, 3))
        energy = rng.choice((0, 0, 1, 2, 1 << rng.randrange(s0.width - 1)))
        return {"s0": rng.choice((small, small, rng.pair(s0))), "pilot_energy": energy}

    def _aimed(self, energy: int, *targets: Callable[..., int]) -> Operands:
        gain, rng = self.f["gain"], self.rng
        eighths = (rng.unrounded(target(gain), 3) for target in rng.sample(targets, 2))
        s0 = ComplexWord(*(shift(each * energy, -gain.fraction - 3) for each in eighths))
        return {"s0": clip_pair(s0, self.operands["s0"]), "pilot_energy": energy}


class CancellerCorners(Corners):
    cases = ("extremes", "ties", "saturation", "random")

    def ties(self) -> Operands:
        """A gain and a pilot of one, under which every other phasor makes a replica tie."""
        frame = self._quiet_frame() | {"pilot": [self._one("pilot")] * self.config.length}
        gain = self._one("gain").shifted(-self.rng.randrange(4))
        return {**frame, "gain": gain * ComplexWord(1, self.rng.randrange(-1, 2))}

    def saturation(self) -> Operands:
        """Residuals and a gain at their limits."""
        rng, length = self.rng, self.config.length
        residual = [rng.extreme_pair(self.f["residual"]) for _ in range(length)]
        return self.random() | {"residual": residual, "gain": rng.extreme_pair(self.f["gain"])}


class SearchCorners(Corners):
    cases = ("extremes", "ties", "tones", "saturation", "random")

    def ties(self) -> Operands:
        """An impulse has a flat spectrum, and a real signal two equal peaks."""
        frame = [ComplexWord(each.re) for each in self._tone(self.rng.random())]
        if self.rng.random() < 0.4:
            frame = [each if n == 0 else ComplexWord() for n, each in enumerate(frame)]
        return {"product": frame, "offset": self.rng.choice((0, self.rng.word(self.f["offset"])))}

    def tones(self) -> Operands:
        """A tone of any level, in the range or outside it."""
        return self.random() | {"product": self._tone(2 ** self.rng.uniform(-14, 0))}

    def saturation(self) -> Operands:
        return self.random() | {"product": self._tone(2 ** self.rng.uniform(0.5, 3))}

    def _tone(self, level: float) -> list[ComplexWord]:
        rng, product = self.rng, self.f["product"]
        half_bins = 2 * search_size(self.config.length)
        cfo = round(rng.uniform(-1.5, 1.5) * self.config.cfo_range * half_bins) / half_bins
        first = cmath.rect(math.ldexp(level, product.fraction), rng.uniform(0, math.tau))
        values = (first * cmath.rect(1, math.tau * cfo * n) for n in range(self.config.length))
        return [clip_pair(ComplexWord(round(v.real), round(v.imag)), product) for v in values]


CORNERS: dict[str, type[Corners]] = {
    "correlator": CorrelatorCorners,
    "newton": NewtonCorners,
    "divider": DividerCorners,
    "nco": Corners,
    "canceller": CancellerCorners,
    "search": SearchCorners,
}
