"""Random words that favour the places where arithmetic goes wrong."""

import random

from ...model.arith.multiplier import ComplexWord
from ...model.blocks.ports import Operand
from ...model.formats import Format

Range = Format | Operand


def clip(word: int, limits: Range) -> int:
    return min(max(word, limits.lowest), limits.highest)


def clip_pair(word: ComplexWord, limits: Range) -> ComplexWord:
    return ComplexWord(clip(word.re, limits), clip(word.im, limits))


class Words(random.Random):
    """A seeded source of words, most of them far likelier than a uniform draw would make them."""

    def sign(self) -> int:
        return self.choice((-1, 1))

    def uniform_word(self, limits: Range, headroom: int = 0) -> int:
        return self.randint(limits.lowest >> headroom, limits.highest >> headroom)

    def extreme(self, limits: Range) -> int:
        low, high = limits.lowest, limits.highest
        return clip(self.choice((low, low, high, high, low + 1, high - 1, 0, 1, -1)), limits)

    def word(self, limits: Range) -> int:
        """A word of any size, or one with few bits set or few clear."""
        kind = self.randrange(4)
        if kind < 2:
            return self.uniform_word(limits, kind * self.randrange(limits.width))
        sparse = sum(self.sign() << self.randrange(limits.width) for _ in range(kind - 1))
        return clip((sparse if limits.lowest else abs(sparse)) - self.randrange(2), limits)

    def pair(self, limits: Range) -> ComplexWord:
        return ComplexWord(self.word(limits), self.word(limits))

    def uniform_pair(self, limits: Range, headroom: int = 0) -> ComplexWord:
        return ComplexWord(self.uniform_word(limits, headroom), self.uniform_word(limits, headroom))

    def extreme_pair(self, limits: Range) -> ComplexWord:
        return ComplexWord(self.extreme(limits), self.extreme(limits))

    def near_rail(self, limits: Range) -> int:
        """A word on either side of a limit, or one that a single high bit puts out of range."""
        rail = self.choice((limits.lowest, limits.highest + 1))
        near = rail + self.sign() * (1 << self.randrange(limits.width))
        far = (rail << self.randrange(1, 4)) - self.randrange(2)
        return self.choice((rail, rail - 1, rail - 1, rail - 2, near, far))

    def unrounded(self, word: int, dropped: int) -> int:
        """``word`` with that many more low bits, which hold a tie or just miss one."""
        if dropped <= 0:
            return word >> -dropped
        half, one_bit = 1 << (dropped - 1), 1 << self.randrange(dropped)
        low = self.choice((half, half, half | one_bit, half | one_bit, half - 1, 0, 2 * half - 1))
        return (word << dropped) + low

    def factors(self, exact: int, first: Range, second: Range) -> tuple[ComplexWord, ComplexWord]:
        """Two words whose product has ``exact`` as one part, if their ranges can reach it."""
        if first.width < second.width:
            b, a = self.factors(exact, second, first)
            return a, b
        least = min(abs(exact) // first.highest + 1, second.highest)
        b = ComplexWord(self.sign() * self.randint(least, second.highest), self.sign())
        whole = clip(exact // b.re, first)
        a = ComplexWord(whole, (whole * b.re - exact) * b.im)
        return clip_pair(a * self.choice((ComplexWord(1, 0), ComplexWord(0, 1))), first), b
