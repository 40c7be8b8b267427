"""Complex products. A vector of complex words is ``[2, samples]``: real parts, then imaginary."""

import numpy as np

from .jit import inline
from .quantiser import Rule, quantise


@inline
def multiply(
    a_re: int, a_im: int, b_re: int, b_im: int, rule: Rule, watch: np.ndarray | None = None
) -> tuple[int, int, int]:
    """The exact product ``a b``, quantised once; and non-zero if either part overflowed."""
    re, over_re = quantise(a_re * b_re - a_im * b_im, rule, watch)
    im, over_im = quantise(a_re * b_im + a_im * b_re, rule, watch)
    return re, im, over_re | over_im
