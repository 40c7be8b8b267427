"""Cancellation: take one link's new replica out of the residual, and put the next link's back."""

from typing import NamedTuple

import numpy as np

from ...arith.jit import inline
from ...arith.multiplier import load_parts, multiply, store_parts
from ...arith.quantiser import Rule, make_rule, quantise
from ...arith.simd import GROUP, add_all, count_from, load, or_all, store
from ..config import Config
from ..points import point_index


class CancellerParameters(NamedTuple):
    """The canceller's rules. Its sums are exact: each term is shifted left to a common point."""

    weighted: Rule
    replica: Rule
    residual: Rule
    error: Rule
    sample_shift: int
    pilot_shift: int
    replica_shift: int
    residual_shift: int


def canceller_parameters(config: Config) -> CancellerParameters:
    f = config.formats
    terms = [f[point].fraction for point in ("sample", "pilot", "replica", "residual")]
    sources = {
        "weighted": f["gain"].fraction + f["pilot"].fraction,
        "replica": f["weighted"].fraction + f["phasor"].fraction,
        "residual": max(terms),
        "error": max(terms),
    }
    rules = [make_rule(source, f[point], point_index(point)) for point, source in sources.items()]
    return CancellerParameters(*rules, *(max(terms) - term for term in terms))  # pyright: ignore[reportArgumentType]


@inline
def load_residual(
    words: np.ndarray, left: int, x: np.ndarray, plan: CancellerParameters, watch: np.ndarray | None
) -> int:
    """Begin the residual from samples or a pilot. Like the next two, non-zero on overflow."""
    overflow = count_from(0, 0)
    for n in range(0, x.shape[1], GROUP):
        for part in range(2):
            word, over = quantise(load(words, part, n) << left, plan.residual, watch)
            store(x, part, n, word)
            overflow |= over
    return or_all(0, overflow)


@inline
def replicate(
    gain_re: int,
    gain_im: int,
    pilot: np.ndarray,
    phasor: np.ndarray,
    replica: np.ndarray,
    plan: CancellerParameters,
    watch: np.ndarray | None,
) -> int:
    """One link's signal: ``(gain pilot) phasor``."""
    overflow = count_from(0, 0)
    for n in range(0, pilot.shape[1], GROUP):
        (s_re, s_im), (e_re, e_im) = load_parts(pilot, n), load_parts(phasor, n)
        re, im, first = multiply(s_re, s_im, gain_re, gain_im, plan.weighted, watch)
        re, im, second = multiply(re, im, e_re, e_im, plan.replica, watch)
        store_parts(replica, n, re, im)
        overflow |= first | second
    return or_all(0, overflow)


@inline
def exchange(
    x: np.ndarray,
    taken: np.ndarray,
    restored: np.ndarray,
    plan: CancellerParameters,
    watch: np.ndarray | None,
) -> int:
    """``x - taken + restored``, in place."""
    overflow = count_from(0, 0)
    for n in range(0, x.shape[1], GROUP):
        for part in range(2):
            change = load(restored, part, n) - load(taken, part, n) << plan.replica_shift
            total = (load(x, part, n) << plan.residual_shift) + change
            word, over = quantise(total, plan.residual, watch)
            store(x, part, n, word)
            overflow |= over
    return or_all(0, overflow)


@inline
def error_energy(
    x: np.ndarray, taken: np.ndarray, plan: CancellerParameters, watch: np.ndarray | None
) -> int:
    """The energy of ``x - taken``."""
    energy = count_from(0, 0)
    for n in range(0, x.shape[1], GROUP):
        for part in range(2):
            signal = load(taken, part, n) << plan.replica_shift
            error = quantise((load(x, part, n) << plan.residual_shift) - signal, plan.error, watch)[
                0
            ]
            energy += error * error
    return add_all(0, energy)
