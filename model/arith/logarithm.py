"""Rough magnitudes and logarithms, for decisions that need no multiplier."""

import math

from numba.cpython.unsafe.numbers import leading_zeros

from .jit import inline

LOG_FRACTION = 3
"""A logarithm counts eighths of an octave."""


def log_constant(value: float) -> int:
    """A constant factor in the units of :func:`logarithm`."""
    return round(math.log2(value) * (1 << LOG_FRACTION))


@inline
def bit_length(word: int) -> int:
    """As ``int.bit_length``, for a word that is not negative."""
    return 64 - leading_zeros(word)  # pyright: ignore


@inline
def logarithm(word: int) -> int:
    """Mitchell's base-2 logarithm: the leading one's place, then the bits after it. 0 gives 0."""
    place = bit_length(word | 1) - 1
    return (place << LOG_FRACTION) + ((word << 63 - place) >> 63 - LOG_FRACTION & 7)


@inline
def magnitude(re: int, im: int) -> int:
    """``|re + j im|`` within 3%, and within one unit more for a negative part."""
    a, b = re ^ re >> 63, im ^ im >> 63
    large, small = max(a, b), min(a, b)
    return max(large, large - (large >> 3) + (small >> 1))
