"""Cancellation: take one link's new replica out of the residual, and put the next link's back."""

from typing import NamedTuple

import numpy as np

from ..config import Config
from ..points import point_index
from .jit import inline
from .multiplier import multiply
from .quantiser import Rule, make_rule, quantise


class CancellerPlan(NamedTuple):
    """The canceller's rules. Its sums are exact: each term is shifted left to a common point."""

    weighted: Rule
    replica: Rule
    residual: Rule
    error: Rule
    sample_shift: int
    pilot_shift: int
    replica_shift: int
    residual_shift: int


def plan_canceller(config: Config) -> CancellerPlan:
    f = config.formats
    terms = [f[point].fraction for point in ("sample", "pilot", "replica", "residual")]
    sources = {
        "weighted": f["gain"].fraction + f["pilot"].fraction,
        "replica": f["weighted"].fraction + f["phasor"].fraction,
        "residual": max(terms),
        "error": max(terms),
    }
    rules = [make_rule(source, f[point], point_index(point)) for point, source in sources.items()]
    return CancellerPlan(*rules, *(max(terms) - term for term in terms))  # pyright: ignore[reportArgumentType]


@inline
def load_residual(
    words: np.ndarray, left: int, x: np.ndarray, plan: CancellerPlan, watch: np.ndarray | None
) -> int:
    """Begin the residual from samples or a pilot. Like the next two, non-zero on overflow."""
    overflow = 0
    for part in range(2):
        for n in range(x.shape[1]):
            x[part, n], over = quantise(words[part, n] << left, plan.residual, watch)
            overflow |= over
    return overflow


@inline
def replicate(
    gain_re: int,
    gain_im: int,
    pilot: np.ndarray,
    phasor: np.ndarray,
    replica: np.ndarray,
    plan: CancellerPlan,
    watch: np.ndarray | None,
) -> int:
    """One link's signal: ``(gain pilot) phasor``."""
    overflow = 0
    for n in range(pilot.shape[1]):
        re, im, first = multiply(gain_re, gain_im, pilot[0, n], pilot[1, n], plan.weighted, watch)
        re, im, second = multiply(re, im, phasor[0, n], phasor[1, n], plan.replica, watch)
        replica[0, n], replica[1, n] = re, im
        overflow |= first | second
    return overflow


@inline
def exchange(
    x: np.ndarray,
    taken: np.ndarray,
    restored: np.ndarray,
    plan: CancellerPlan,
    watch: np.ndarray | None,
) -> int:
    """``x - taken + restored``, in place, on flat arrays."""
    overflow = 0
    for n in range(len(x)):
        total = (x[n] << plan.residual_shift) + (restored[n] - taken[n] << plan.replica_shift)
        x[n], over = quantise(total, plan.residual, watch)
        overflow |= over
    return overflow


@inline
def error_energy(
    x: np.ndarray, taken: np.ndarray, plan: CancellerPlan, watch: np.ndarray | None
) -> int:
    """The energy of ``x - taken``, on flat arrays."""
    energy = 0
    for n in range(len(x)):
        left = (x[n] << plan.residual_shift) - (taken[n] << plan.replica_shift)
        error = quantise(left, plan.error, watch)[0]
        energy += error * error
    return energy
