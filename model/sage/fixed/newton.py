"""The Newton update: ``Im(conj(r) S1) / Re(conj(r) S2)``, with a floor and a step limit.

The reference ``r`` is S0 for ``px-sage``. For the published update it is the S0 from which the
current gain was divided, which is that gain but for a positive factor.
"""

from typing import NamedTuple

import numpy as np

from ...arith.divider import Division, divide, make_division
from ...arith.jit import inline
from ...arith.logarithm import bit_length
from ...arith.quantiser import Rule, make_rule, quantise
from ..config import Config
from ..points import point_index, slope_boost, time_bits
from .correlator import Sums


class NewtonParameters(NamedTuple):
    """The Newton update's rules and shifts."""

    moment_shift: int
    moment: Rule
    slope: Rule
    curvature: Rule
    step: Division
    step_shift: int
    offset_shift: int
    offset: Rule


def step_fraction(config: Config) -> int:
    """Fraction bits of the ratio of slope to curvature words, in cycles per sample."""
    f = config.formats
    scaling = time_bits(config.length) + slope_boost(config.method)
    return f["slope"].fraction - f["curvature"].fraction + scaling


def newton_parameters(config: Config) -> NewtonParameters:
    f = config.formats
    fine = max(f["step"].fraction, f["offset"].fraction)

    def rule(point: str, source: int) -> Rule:
        return make_rule(source, f[point], point_index(point))

    return NewtonParameters(
        moment_shift=f["moment"].fraction + 2,
        moment=rule("moment", f["moment"].fraction + 2),
        slope=rule("slope", 2 * f["moment"].fraction),
        curvature=rule("curvature", 2 * f["moment"].fraction),
        step=make_division(step_fraction(config), f["step"], point_index("step")),
        step_shift=fine - f["step"].fraction,
        offset_shift=fine - f["offset"].fraction,
        offset=rule("offset", fine),
    )


@inline
def _scale(word: int, exponent: int, plan: NewtonParameters, watch: np.ndarray | None) -> int:
    wide = word << plan.moment_shift
    kept = wide >> exponent
    return quantise(kept | (kept << exponent != wide), plan.moment, watch)[0]


@inline
def normalise(sums: Sums, plan: NewtonParameters, watch: np.ndarray | None = None) -> Sums:
    """The sums over the power of two that brings S0's larger part to between 1/2 and 1."""
    exponent = bit_length(sums[0] ^ sums[0] >> 63 | sums[1] ^ sums[1] >> 63)
    return (
        _scale(sums[0], exponent, plan, watch),
        _scale(sums[1], exponent, plan, watch),
        _scale(sums[2], exponent, plan, watch),
        _scale(sums[3], exponent, plan, watch),
        _scale(sums[4], exponent, plan, watch),
        _scale(sums[5], exponent, plan, watch),
    )


@inline
def newton_step(
    moments: Sums,
    reference_re: int,
    reference_im: int,
    floor_shift: int,
    plan: NewtonParameters,
    watch: np.ndarray | None = None,
) -> tuple[int, bool]:
    """The step, and whether the denominator was raised to ``|S0|**2 / 2**floor_shift``."""
    m0_re, m0_im, m1_re, m1_im, m2_re, m2_im = moments
    power = quantise(m0_re * m0_re + m0_im * m0_im, plan.curvature, watch)[0]
    slope = quantise(reference_re * m1_im - reference_im * m1_re, plan.slope, watch)[0]
    curvature = quantise(reference_re * m2_re + reference_im * m2_im, plan.curvature, watch)[0]
    floor = max(power >> floor_shift, 1)
    return divide(slope, max(curvature, floor), plan.step, watch)[0], curvature < floor


@inline
def advance(offset: int, step: int, plan: NewtonParameters, watch: np.ndarray | None = None) -> int:
    """``offset + step``, wrapped into half a cycle on either side of zero."""
    total = (offset << plan.offset_shift) + (step << plan.step_shift)
    return quantise(total, plan.offset, watch)[0]
