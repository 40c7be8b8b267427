"""The correlation accumulators: the product ``x conj(s e)`` and its first three moments in time."""

from typing import NamedTuple

import numpy as np

from ..config import Config
from ..points import point_index, slope_boost, time_bits
from .jit import inline
from .multiplier import multiply
from .quantiser import Rule, make_rule, quantise, shift

TWO_PI = 25
TWO_PI_FRACTION = 2
"""The second moment is weighted by 25/4, which puts the Newton step in cycles and not radians."""

Sums = tuple[int, int, int, int, int, int]
"""Real and imaginary parts of S0, S1 and S2, all with the product's fraction bits."""


class CorrelatorPlan(NamedTuple):
    """The correlator's rules, and the shifts that scale its two higher moments."""

    rotated: Rule
    product: Rule
    ramp: Rule
    first_shift: int
    second_shift: int


def plan_correlator(config: Config) -> CorrelatorPlan:
    f, span = config.formats, time_bits(config.length)

    def rule(point: str, source: int) -> Rule:
        return make_rule(source, f[point], point_index(point))

    return CorrelatorPlan(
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
    plan: CorrelatorPlan,
    watch: np.ndarray | None,
) -> int:
    """Fill ``product`` with ``x conj(pilot phasor)``; non-zero on overflow."""
    overflow = 0
    for n in range(x.shape[1]):
        re, im, first = multiply(
            pilot[0, n], pilot[1, n], phasor[0, n], phasor[1, n], plan.rotated, watch
        )
        re, im, second = multiply(x[0, n], x[1, n], re, -im, plan.product, watch)
        product[0, n], product[1, n] = re, im
        overflow |= first | second
    return overflow


@inline
def accumulate(
    product: np.ndarray, centre: int, plan: CorrelatorPlan, watch: np.ndarray | None
) -> Sums:
    """The moments about sample ``centre``. The accumulators are wide enough to be exact."""
    s0_re = s0_im = s1_re = s1_im = s2_re = s2_im = 0
    for n in range(product.shape[1]):
        tau = n - centre
        re, im = product[0, n], product[1, n]
        s0_re += re
        s0_im += im
        s1_re += tau * re
        s1_im += tau * im
        s2_re += tau * quantise(tau * re, plan.ramp, watch)[0]
        s2_im += tau * quantise(tau * im, plan.ramp, watch)[0]
    return (
        s0_re,
        s0_im,
        shift(s1_re, plan.first_shift),
        shift(s1_im, plan.first_shift),
        shift(TWO_PI * s2_re, plan.second_shift),
        shift(TWO_PI * s2_im, plan.second_shift),
    )
