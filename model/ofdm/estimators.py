"""Chiang and Su's CFO estimators for repeated training, and their CRB.

Offsets are in cycles per sample: multiply by the DFT size for the paper's subcarrier spacings.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import as_complex, energy, wrap_cycles
from ..errors import InputError
from ..util.settings import check_choice, check_integer

Weights = ArrayLike | str
"""``"equal"``, ``"estimated"``, or one number for each antenna: the reciprocal of its noise."""

_NEWTON_STEPS = 5


def weighted_moose(samples: ArrayLike, period: int, *, weights: Weights = "equal") -> np.ndarray:
    """Equation (19), on ``[..., antennas, samples]``; one offset for each leading index.

    The first half of the repetitions is correlated with the second, so the range is half a cycle
    over the length of that half.
    """
    training = _as_training(samples, period)
    lag = moose_lag(training.shape[-1], period)
    combined = np.sum(_resolve(weights, training, period) * correlate(training, lag), axis=-1)
    return np.angle(combined) / (2 * np.pi * lag)


def extended_yu_su(samples: ArrayLike, period: int, *, weights: Weights = "equal") -> np.ndarray:
    """Equation (26), on ``[..., antennas, samples]``; the range is ``±1 / (2 * period)``."""
    training = _as_training(samples, period)
    gamma = _resolve(weights, training, period)
    sums = np.sum(gamma[..., None] * _lag_sums(training, period), axis=-2)
    return _likeliest_turn(sums) / period


def antenna_noise(samples: ArrayLike, period: int) -> np.ndarray:
    """Each antenna's noise variance, ``[..., antennas]``: the power that does not repeat."""
    training = _as_training(samples, period)
    repetitions = training.shape[-1] // period
    training = training[..., : repetitions * period]
    sums = _lag_sums(training, period)
    total, aligned = energy(training), _aligned(sums, _likeliest_turn(sums))
    repeating = (total + 2 * np.real(aligned).sum(axis=-1)) / repetitions
    # One period and one angle were fitted. The floor keeps a noiseless antenna's weight finite.
    return np.maximum(total - repeating, 1e-14 * total) / ((repetitions - 1) * period - 0.5)


def offset_bound(snr: ArrayLike, period: int, repetitions: int) -> np.ndarray:
    """The CRB (30) on the offset's variance. ``snr`` is a power ratio, ``[..., antennas]``.

    The antennas' ratios are summed, which is the paper's ``SNR * M_R`` when they are equal.
    """
    check_integer("period", period, 1, 1 << 20)
    check_integer("repetitions", repetitions, 2, 1 << 20)
    combined = np.atleast_1d(np.asarray(snr, dtype=float)).sum(axis=-1)
    return 3 / (2 * np.pi**2 * period**3 * repetitions * (repetitions**2 - 1) * combined)


def moose_lag(length: int, period: int) -> int:
    """The whole periods in half of the training, and at least one."""
    return max(length // period // 2, 1) * period


def correlate(training: np.ndarray, lag: int) -> np.ndarray:
    """``sum conj(y[n]) y[n + lag]`` along the last axis."""
    return np.vecdot(training[..., :-lag], training[..., lag:])


def inverse_noise(noise: np.ndarray) -> np.ndarray:
    """Weights from noise variances. A silent antenna gets none."""
    return np.divide(1, noise, out=np.zeros_like(noise), where=noise > 0)


def check_weights(weights: ArrayLike, antennas: int) -> np.ndarray:
    """Given weights as floats, ``[..., antennas]``."""
    try:
        given = np.asarray(weights, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"weights must be numbers, not {weights!r}") from error
    if given.shape[-1:] != (antennas,):
        raise InputError(f"give one weight for each of the {antennas} antennas")
    if not (np.isfinite(given).all() and (given >= 0).all() and given.any(axis=-1).all()):
        raise InputError("weights must be finite, not negative, and not all zero")
    return given


def _as_training(samples: ArrayLike, period: int) -> np.ndarray:
    training = np.atleast_2d(as_complex(samples, "samples"))
    check_integer("period", period, 1, 1 << 20)
    if training.shape[-1] <= period:
        raise InputError(f"{training.shape[-1]} samples do not repeat with a period of {period}")
    if not np.isfinite(training).all():
        raise InputError("the samples hold NaN or infinity")
    return training


def _resolve(weights: Weights, training: np.ndarray, period: int) -> np.ndarray:
    if not isinstance(weights, str):
        return check_weights(weights, training.shape[-2])
    if check_choice("weights", weights, ("equal", "estimated")) == "equal":
        return np.ones(training.shape[-2])
    return inverse_noise(antenna_noise(training, period))


def _lag_sums(training: np.ndarray, period: int) -> np.ndarray:
    """The conjugates of s(1) to s(K-1) in (27b), along a new last axis."""
    lags = range(period, training.shape[-1], period)
    return np.stack([correlate(training, lag) for lag in lags], axis=-1)


def _aligned(sums: np.ndarray, turn: np.ndarray) -> np.ndarray:
    return sums * np.exp(-2j * np.pi * turn[..., None] * np.arange(1, sums.shape[-1] + 1))


def _likeliest_turn(sums: np.ndarray) -> np.ndarray:
    """The turns per period that maximise (29a).

    The paper tries every root of its derivative. A grid finds the right lobe, and Newton's method
    the same root.
    """
    order = np.arange(1, sums.shape[-1] + 1)
    grid = 16 * (len(order) + 1)
    likelihood = np.fft.fft(np.insert(sums, 0, 0, axis=-1), grid).real
    turn = likelihood.argmax(axis=-1) / grid
    for _ in range(_NEWTON_STEPS):
        aligned = _aligned(sums, turn)
        slope, curvature = np.imag(aligned) @ order, 2 * np.pi * np.real(aligned) @ order**2
        step = slope / np.where(curvature > 0, curvature, np.inf)
        turn = turn + np.clip(step, -1 / grid, 1 / grid)
    return wrap_cycles(turn)
