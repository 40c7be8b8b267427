"""Cancellation: take one link's new replica out of the residual, and put the next link's back."""

import numpy as np

from ...arith.fast.jit import inline
from ...arith.fast.multiplier import load_parts, multiply, store_parts
from ...arith.fast.quantiser import RangeLog, quantise
from ...arith.fast.simd import GROUP, add_all, count_from, load, or_all, store
from .parameters import Canceller


@inline
def load_residual(
    words: np.ndarray, left: int, x: np.ndarray, params: Canceller, ranges: RangeLog
) -> int:
    """Begin the residual from samples or a pilot. This and the next two return overflow."""
    overflow = count_from(0, 0)
    for n in range(0, x.shape[1], GROUP):
        for part in range(2):
            word, over = quantise(load(words, part, n) << left, params.residual, ranges)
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
    params: Canceller,
    ranges: RangeLog,
) -> int:
    """One link's signal: ``(gain pilot) phasor``."""
    overflow = count_from(0, 0)
    for n in range(0, pilot.shape[1], GROUP):
        (s_re, s_im), (e_re, e_im) = load_parts(pilot, n), load_parts(phasor, n)
        re, im, first = multiply(s_re, s_im, gain_re, gain_im, params.weighted, ranges)
        re, im, second = multiply(re, im, e_re, e_im, params.replica, ranges)
        store_parts(replica, n, re, im)
        overflow |= first | second
    return or_all(0, overflow)


@inline
def exchange(
    x: np.ndarray,
    taken: np.ndarray,
    restored: np.ndarray,
    params: Canceller,
    ranges: RangeLog,
) -> int:
    """``x - taken + restored``, in place."""
    overflow = count_from(0, 0)
    for n in range(0, x.shape[1], GROUP):
        for part in range(2):
            change = (load(restored, part, n) - load(taken, part, n)) << params.shifts.replica_shift
            total = (load(x, part, n) << params.shifts.residual_shift) + change
            word, over = quantise(total, params.residual, ranges)
            store(x, part, n, word)
            overflow |= over
    return or_all(0, overflow)


@inline
def error_energy(x: np.ndarray, taken: np.ndarray, params: Canceller, ranges: RangeLog) -> int:
    """The energy of ``x - taken``."""
    energy = count_from(0, 0)
    for n in range(0, x.shape[1], GROUP):
        for part in range(2):
            signal = load(taken, part, n) << params.shifts.replica_shift
            exact = (load(x, part, n) << params.shifts.residual_shift) - signal
            error = quantise(exact, params.error, ranges)[0]
            energy += error * error
    return add_all(0, energy)
