"""The correlation accumulators: the product ``x conj(s e)`` and its first three moments in time."""

import numpy as np

from ...arith.fast.jit import inline
from ...arith.fast.multiplier import load_parts, multiply, store_parts
from ...arith.fast.quantiser import RangeLog, quantise
from ...arith.fast.simd import GROUP, add_all, count_from, or_all
from ...arith.quantiser import shift
from ..fixed.correlator import TWO_PI
from .parameters import Correlator

Sums = tuple[int, int, int, int, int, int]
"""Real and imaginary parts of S0, S1 and S2, all with the product's fraction bits."""


@inline
def demodulate(
    x: np.ndarray,
    pilot: np.ndarray,
    phasor: np.ndarray,
    product: np.ndarray,
    params: Correlator,
    ranges: RangeLog,
) -> int:
    """Fill ``product`` with ``x conj(pilot phasor)``; non-zero on overflow."""
    overflow = count_from(0, 0)
    for n in range(0, x.shape[1], GROUP):
        (s_re, s_im), (e_re, e_im) = load_parts(pilot, n), load_parts(phasor, n)
        u_re, u_im, first = multiply(s_re, s_im, e_re, e_im, params.rotated, ranges)
        x_re, x_im = load_parts(x, n)
        re, im, second = multiply(x_re, x_im, u_re, 0 - u_im, params.product, ranges)
        store_parts(product, n, re, im)
        overflow |= first | second
    return or_all(0, overflow)


@inline
def accumulate(product: np.ndarray, centre: int, params: Correlator, ranges: RangeLog) -> Sums:
    """The moments about sample ``centre``. The accumulators are wide enough to be exact."""
    s0_re = s0_im = s1_re = s1_im = s2_re = s2_im = count_from(0, 0)
    tau = count_from(-centre, 1)
    for n in range(0, product.shape[1], GROUP):
        re, im = load_parts(product, n)
        s0_re += re
        s0_im += im
        s1_re += tau * re
        s1_im += tau * im
        s2_re += tau * quantise(tau * re, params.ramp, ranges)[0]
        s2_im += tau * quantise(tau * im, params.ramp, ranges)[0]
        tau += GROUP
    return (
        add_all(0, s0_re),
        add_all(0, s0_im),
        shift(add_all(0, s1_re), params.shifts.first_shift),
        shift(add_all(0, s1_im), params.shifts.first_shift),
        shift(TWO_PI * add_all(0, s2_re), params.shifts.second_shift),
        shift(TWO_PI * add_all(0, s2_im), params.shifts.second_shift),
    )
