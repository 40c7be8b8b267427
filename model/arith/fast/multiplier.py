"""Complex products. A vector of complex words is ``[2, samples]``: real parts, then imaginary.

Like the other primitives, this takes single words or groups of them.
"""

import numpy as np

from .jit import inline
from .quantiser import Quantiser, RangeLog, quantise
from .simd import load, store


@inline
def load_parts(vector: np.ndarray, n: int) -> tuple[int, int]:
    return load(vector, 0, n), load(vector, 1, n)


@inline
def store_parts(vector: np.ndarray, n: int, re: int, im: int) -> None:
    store(vector, 0, n, re)
    store(vector, 1, n, im)


@inline
def multiply(
    a_re: int, a_im: int, b_re: int, b_im: int, quantiser: Quantiser, ranges: RangeLog = None
) -> tuple[int, int, int]:
    """The exact product ``a b``, quantised once; and non-zero if either part overflowed."""
    re, over_re = quantise(a_re * b_re - a_im * b_im, quantiser, ranges)
    im, over_im = quantise(a_re * b_im + a_im * b_re, quantiser, ranges)
    return re, im, over_re | over_im
