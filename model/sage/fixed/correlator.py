"""The correlation accumulators: the product ``x conj(s e)`` and its first three moments in time."""

from typing import NamedTuple

import numpy as np

from ...arith.jit import inline
from ...arith.multiplier import load_parts, multiply, store_parts
from ...arith.quantiser import Rule, make_rule, quantise, shift
from ...arith.simd import GROUP, add_all, count_from, or_all
from ..config import Config
from ..points import point_index, slope_boost, time_bits

TWO_PI = 25
TWO_PI_FRACTION = 2
"""The second moment is weighted by 25/4, which puts the Newton step in cycles and not radians."""

Sums = tuple[int, int, int, int, int, int]
"""Real and imaginary parts of S0, S1 and S2, all with the product's fraction bits."""


class CorrelatorParameters(NamedTuple):
    """The correlator's rules, and the shifts that scale its two higher moments."""

    rotated: Rule
    product: Rule
    ramp: Rule
    first_shift: int
    second_shift: int


def correlator_parameters(config: Config) -> CorrelatorParameters:
    f, span = config.formats, time_bits(config.length)

    def rule(point: str, source: int) -> Rule:
        return make_rule(source, f[point], point_index(point))

    return CorrelatorParameters(
        rotated=rule("rotated", f["pilot"].fraction + f["phasor"].fraction),
        product=rule("product", f["residual"].fraction + f["rotated"].fraction),
        ramp=rule("ramp", f["product"].fraction + span),
        first_shift=slope_boost(config.method) - span,
        second_shift=f["product"].fraction - (f["ramp"].fraction + span + TWO_PI_FRACTION),
    )


@inline
def demodulate(
    x: np.ndarray,
    pilot: np.ndarray,
    phasor: np.ndarray,
    product: np.ndarray,
    plan: CorrelatorParameters,
    watch: np.ndarray | None,
) -> int:
    """Fill ``product`` with ``x conj(pilot phasor)``; non-zero on overflow."""
    overflow = count_from(0, 0)
    for n in range(0, x.shape[1], GROUP):
        (s_re, s_im), (e_re, e_im) = load_parts(pilot, n), load_parts(phasor, n)
        u_re, u_im, first = multiply(s_re, s_im, e_re, e_im, plan.rotated, watch)
        x_re, x_im = load_parts(x, n)
        re, im, second = multiply(x_re, x_im, u_re, 0 - u_im, plan.product, watch)
        store_parts(product, n, re, im)
        overflow |= first | second
    return or_all(0, overflow)


@inline
def accumulate(
    product: np.ndarray, centre: int, plan: CorrelatorParameters, watch: np.ndarray | None
) -> Sums:
    """The moments about sample ``centre``. The accumulators are wide enough to be exact."""
    s0_re = s0_im = s1_re = s1_im = s2_re = s2_im = count_from(0, 0)
    tau = count_from(-centre, 1)
    for n in range(0, product.shape[1], GROUP):
        re, im = load_parts(product, n)
        s0_re += re
        s0_im += im
        s1_re += tau * re
        s1_im += tau * im
        s2_re += tau * quantise(tau * re, plan.ramp, watch)[0]
        s2_im += tau * quantise(tau * im, plan.ramp, watch)[0]
        tau += GROUP
    return (
        add_all(0, s0_re),
        add_all(0, s0_im),
        shift(add_all(0, s1_re), plan.first_shift),
        shift(add_all(0, s1_im), plan.first_shift),
        shift(TWO_PI * add_all(0, s2_re), plan.second_shift),
        shift(TWO_PI * add_all(0, s2_im), plan.second_shift),
    )
