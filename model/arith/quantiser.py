"""Rounding and overflow. A word with ``fraction`` fraction bits means ``word / 2**fraction``."""

from ..formats import Format


def shift(word: int, left: int) -> int:
    """``word * 2**left``, floored when ``left`` is negative."""
    return word << left if left >= 0 else word >> -left


def wrap(word: int, width: int) -> int:
    """The lowest ``width`` bits of a word, read as two's complement."""
    half = 1 << (width - 1)
    return (word + half) % (2 * half) - half


def round_ratio(numerator: int, denominator: int, rounding: str) -> int:
    """The exact ratio of a word to a positive word, rounded to a whole number."""
    below, remainder = divmod(numerator, denominator)
    if rounding == "floor" or remainder == 0:
        return below
    if rounding == "trunc":
        return below + 1 if numerator < 0 else below
    if 2 * remainder == denominator:
        return below + 1 if rounding == "half-up" or below % 2 else below
    return below + 1 if 2 * remainder > denominator else below


def round_word(word: int, fraction: int, target: Format) -> int:
    """A word brought to the fraction bits of ``target``. It may lie outside that format's range."""
    if fraction <= target.fraction:
        return word << (target.fraction - fraction)
    return round_ratio(word, 1 << (fraction - target.fraction), target.rounding)


def limit(word: int, target: Format) -> int:
    """A rounded word brought into the range of ``target`` by its overflow rule."""
    if target.overflow == "wrap":
        return wrap(word, target.width)
    return min(max(word, target.lowest), target.highest)


def quantise(word: int, fraction: int, target: Format) -> tuple[int, bool]:
    """A word rounded and then limited to ``target``, and whether it overflowed."""
    rounded = round_word(word, fraction, target)
    result = limit(rounded, target)
    return result, result != rounded
