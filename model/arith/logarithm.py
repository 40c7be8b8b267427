"""Rough magnitudes and logarithms, for decisions that need no multiplier."""

import math

from .quantiser import shift

LOG_FRACTION = 3
"""A logarithm counts eighths of an octave."""


def log_constant(value: float) -> int:
    """A constant factor in the units of :func:`logarithm`."""
    return round(math.log2(value) * (1 << LOG_FRACTION))


def ones_complement_abs(word: int) -> int:
    """The absolute value as inverting the bits gives it: one too small for a negative word."""
    return word if word >= 0 else -word - 1


def logarithm(word: int) -> int:
    """Mitchell's base-2 logarithm: the leading one's place, then the bits after it. 0 gives 0."""
    if word == 0:
        return 0
    place = int(word).bit_length() - 1
    return (place << LOG_FRACTION) + shift(word - (1 << place), LOG_FRACTION - place)


def magnitude(re: int, im: int) -> int:
    """``|re + j im|`` within 3%, and within one unit more for a negative part."""
    small, large = sorted((ones_complement_abs(re), ones_complement_abs(im)))
    return max(large, large - large // 8 + small // 2)
