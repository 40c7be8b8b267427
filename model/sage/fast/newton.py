"""The Newton update: ``Im(conj(r) S1) / Re(conj(r) S2)``, with a floor and a step limit."""

from ...arith.fast.divider import divide
from ...arith.fast.jit import inline
from ...arith.fast.logarithm import bit_length
from ...arith.fast.quantiser import RangeLog, quantise
from .correlator import Sums
from .parameters import Newton


@inline
def _scale(word: int, exponent: int, params: Newton, ranges: RangeLog) -> int:
    wide = word << params.moment_shift
    kept = wide >> exponent
    # The lowest bit remembers whatever was shifted out, for the tie rules.
    return quantise(kept | ((kept << exponent) != wide), params.moment, ranges)[0]


@inline
def normalise(sums: Sums, params: Newton, ranges: RangeLog = None) -> Sums:
    """The sums over the power of two that brings S0's larger part to between 1/2 and 1."""
    exponent = bit_length((sums[0] ^ (sums[0] >> 63)) | (sums[1] ^ (sums[1] >> 63)))
    return (
        _scale(sums[0], exponent, params, ranges),
        _scale(sums[1], exponent, params, ranges),
        _scale(sums[2], exponent, params, ranges),
        _scale(sums[3], exponent, params, ranges),
        _scale(sums[4], exponent, params, ranges),
        _scale(sums[5], exponent, params, ranges),
    )


@inline
def newton_step(
    moments: Sums,
    reference_re: int,
    reference_im: int,
    floor_shift: int,
    params: Newton,
    ranges: RangeLog = None,
) -> tuple[int, bool]:
    """The step, and whether the denominator was raised to ``|S0|**2 / 2**floor_shift``."""
    m0_re, m0_im, m1_re, m1_im, m2_re, m2_im = moments
    power = quantise(m0_re * m0_re + m0_im * m0_im, params.curvature, ranges)[0]
    slope = quantise(reference_re * m1_im - reference_im * m1_re, params.slope, ranges)[0]
    curvature = quantise(reference_re * m2_re + reference_im * m2_im, params.curvature, ranges)[0]
    floor = max(power >> floor_shift, 1)
    return divide(slope, max(curvature, floor), params.step, ranges)[0], curvature < floor


@inline
def advance(offset: int, step: int, params: Newton, ranges: RangeLog = None) -> int:
    """``offset + step``, wrapped into half a cycle on either side of zero."""
    total = (offset << params.shifts.offset_shift) + (step << params.shifts.step_shift)
    return quantise(total, params.offset, ranges)[0]
