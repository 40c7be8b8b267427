"""The rough magnitude and logarithm, without branches."""

from numba.cpython.unsafe.numbers import leading_zeros

from .. import logarithm as plain
from ..logarithm import LOG_FRACTION
from .jit import compile_calls, inline


@inline
def bit_length(word: int) -> int:
    """As ``int.bit_length``, for a word that is not negative."""
    return 64 - leading_zeros(word)  # pyright: ignore


@inline
def logarithm(word: int) -> int:
    place = bit_length(word | 1) - 1
    return (place << LOG_FRACTION) + (((word << (63 - place)) >> (63 - LOG_FRACTION)) & 7)


@inline
def magnitude(re: int, im: int) -> int:
    a, b = re ^ (re >> 63), im ^ (im >> 63)
    large, small = max(a, b), min(a, b)
    return max(large, large - (large >> 3) + (small >> 1))


compile_calls(plain.logarithm, logarithm)
compile_calls(plain.magnitude, magnitude)
