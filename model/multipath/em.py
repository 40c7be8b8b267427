"""Salari's EM iteration, in which the hidden data are the impulse responses."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import as_frames, as_pilots, check_cfo_range, energy, wrap_cycles
from ..likelihood.maximise import grid_bins, orthonormal_rows, peak, still_moving
from ..likelihood.shared_offsets import (
    SharedEstimate,
    broadcast,
    check_stop_rule,
    fit_quality,
    frames_for,
)
from .system import delayed

_NEWTON_STEPS = 3


def estimate(
    samples: ArrayLike,
    pilots: ArrayLike,
    *,
    taps: int,
    centred: bool = True,
    cfo_range: float = 0.5,
    initial_cfo: ArrayLike | None = None,
    max_iterations: int = 200,
    tolerance: float = 1e-3,
) -> SharedEstimate:
    """Estimate each frame's one offset, then its impulse responses by least squares.

    Args:
        samples: ``[samples]``, ``[antennas, samples]`` or ``[frames, antennas, samples]``: the
            training block without its cyclic prefix.
        pilots: ``[transmitters, samples]``, in time; see :func:`training_block`.
        taps: Length of an impulse response. Delays run from 0 to ``taps - 1``.
        centred: Hold the channel's phase at the middle of the block while the offset moves.
            ``False`` holds it at the first sample, as published: the same limit, reached slowly.
        cfo_range: Without ``initial_cfo``, start from the best grid point within this many
            cycles per sample of zero.
        initial_cfo: ``[frames]``, offsets to start from. The paper starts from 0.
        max_iterations: The limit on EM iterations.
        tolerance: Stop when an iteration changes the residual energy by less than this share of
            the residual's mean power.

    Returns:
        ``cfo`` as ``[frames]``; ``channel`` as ``[frames, antennas, transmitters, taps]``.
    """
    pilots = as_pilots(pilots)
    model = delayed(pilots, taps)
    frames = frames_for(model, samples, f"{len(pilots)} x {taps} taps; use fewer taps")
    check_cfo_range(cfo_range)
    check_stop_rule("max_iterations", max_iterations, tolerance)
    given = None if initial_cfo is None else broadcast(initial_cfo, (len(frames),), "initial_cfo")
    span = orthonormal_rows(model.templates[0])

    def fit(y: np.ndarray, block: slice) -> SharedEstimate:
        start = peak(y, span, cfo_range) if given is None else given[block]
        cfo, iterations, converged = iterate(y, span, start, centred, max_iterations, tolerance)
        at = model.solve(y, cfo[:, None])
        quality = fit_quality(model, cfo[:, None], at, converged)
        return SharedEstimate(
            cfo=cfo,
            cfo_std=quality.cfo_std[:, 0],
            channel=at.gain.reshape(*y.shape[:2], len(pilots), taps),
            noise_variance=quality.noise_variance,
            iterations=iterations,
            status=quality.status,
        )

    return SharedEstimate.in_blocks(model, frames, fit)


def impulse_responses(
    samples: ArrayLike, pilots: ArrayLike, cfo: ArrayLike, *, taps: int
) -> np.ndarray:
    """Equation 27 at a given offset: ``[frames, antennas, transmitters, taps]``."""
    pilots = as_pilots(pilots)
    model = delayed(pilots, taps)
    y = as_frames(samples, model.length)
    turn = np.exp(-1j * broadcast(cfo, (len(y),), "cfo")[:, None, None] * model.ramp)
    gain = (y * turn) @ np.linalg.pinv(model.templates[0], 1e-6)
    return gain.reshape(*y.shape[:2], len(pilots), taps)


def iterate(
    y: np.ndarray, span: np.ndarray, start: np.ndarray, centred: bool, limit: int, tolerance: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    n = np.arange(y.shape[-1])
    cfo, live = np.array(start), np.arange(len(y))
    iterations, converged = np.zeros(len(y), np.int64), np.zeros(len(y), bool)
    total, left = energy(y).sum(axis=1), np.full(len(y), np.inf)
    for iteration in range(limit + 1):
        # The E-step, equation 23: the block as it would be received through the fitted channel.
        still = y[live] * np.exp(-2j * np.pi * cfo[live, None, None] * n)
        fitted = (still @ span.conj().T) @ span
        now = energy(still - fitted).sum(axis=1)
        moving = still_moving(left[live], now, total[live], y[0].size, tolerance)
        left[live], iterations[live], converged[live] = now, iteration, ~moving
        live, still, fitted = live[moving], still[moving], fitted[moving]
        if iteration == limit or not len(live):
            break
        power = (np.abs(fitted) ** 2).sum(axis=1)
        pivot = power @ n / np.maximum(power.sum(axis=1), np.finfo(float).tiny) * centred
        cfo[live] += _best_turn((still * fitted.conj()).sum(axis=1), pivot)
    return wrap_cycles(cfo), iterations, converged


def _best_turn(product: np.ndarray, pivot: np.ndarray) -> np.ndarray:
    """The M-step, equation 26: a zero-padded FFT, whose peak Newton's method takes off the grid."""
    length = product.shape[1]
    bins, size = grid_bins(2 * length, 0.5)
    # The offset cannot be more than a few lobes from the one at which the channel was fitted.
    bins = bins[np.abs(bins) <= 4 * size / length]
    about_pivot = np.exp(2j * np.pi * pivot[:, None] * bins / size)
    turn = bins[np.argmax((np.fft.fft(product, size)[:, bins] * about_pivot).real, axis=1)] / size
    ramp = 2 * np.pi * (np.arange(length) - pivot[:, None])
    for _ in range(_NEWTON_STEPS):
        turned = product * np.exp(-1j * turn[:, None] * ramp)
        slope, curvature = np.vecdot(ramp, turned.imag), np.vecdot(ramp**2, turned.real)
        step = np.divide(slope, curvature, out=np.zeros_like(slope), where=curvature > 0)
        turn = turn + np.clip(step, -1 / size, 1 / size)
    return turn
