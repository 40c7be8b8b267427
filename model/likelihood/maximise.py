"""Finding the offsets that minimise a :class:`Separable` cost: by periodogram, then by Newton."""

from typing import NamedTuple

import numpy as np

from ..arrays import energy, wrap_cycles
from .search import search_bins, search_size
from .separable import Separable, Solution

_HALVINGS = 12


class Optimum(NamedTuple):
    """The result of each frame's iteration."""

    cfo: np.ndarray
    cost: np.ndarray
    iterations: np.ndarray
    converged: np.ndarray


def grid_bins(length: int, cfo_range: float) -> tuple[np.ndarray, int]:
    """The signed bins that cover the range, and the size of their FFT: four a resolution cell."""
    size, reach = search_size(2 * length), search_bins(2 * length, cfo_range)
    return np.arange(-reach, min(reach + 1, size // 2)), size


def peak(y: np.ndarray, templates: np.ndarray, cfo_range: float) -> np.ndarray:
    """``[frames]``: the grid offset at which one group's templates explain most of ``y``."""
    bins, size = grid_bins(y.shape[-1], cfo_range)
    power = np.zeros((len(y), len(bins)))
    for direction in orthonormal_rows(templates):
        power += (np.abs(np.fft.fft(y * direction.conj(), size)[..., bins]) ** 2).sum(axis=1)
    return bins[np.argmax(power, axis=1)] / size


def orthonormal_rows(templates: np.ndarray) -> np.ndarray:
    """An orthonormal basis of the rows, without the directions that they barely excite."""
    _, values, rows = np.linalg.svd(templates, full_matrices=False)
    return rows[values > 1e-6 * values[0]]


def acquire(model: Separable, y: np.ndarray, cfo_range: float, rounds: int = 0) -> np.ndarray:
    """Find each group's periodogram peak, and again ``rounds`` times with the others cancelled."""
    cfo = np.stack([peak(y, templates, cfo_range) for templates in model.templates], axis=1)
    for _ in range(rounds):
        cfo = _search_again(model, y, cfo, cfo_range)
    return cfo


def _search_again(model: Separable, y: np.ndarray, cfo: np.ndarray, cfo_range: float) -> np.ndarray:
    """Move, one at a time, the groups whose peak after cancellation lies on another lobe."""
    cfo, at = cfo.copy(), model.solve(y, cfo)
    for group, templates in enumerate(model.templates):
        found = peak(at.residual + model.signals(at)[:, group], templates, cfo_range)
        far = np.abs(wrap_cycles(found - cfo[:, group])) > 0.25 / model.length
        if far.any():
            cfo[far, group] = found[far]
            at = model.solve(y, cfo)
    return cfo


def newton(
    model: Separable,
    y: np.ndarray,
    cfo: np.ndarray,
    *,
    max_iterations: int,
    tolerance: float,
    prior: np.ndarray | None = None,
) -> Optimum:
    """Newton's method on all offsets together; no step raises the cost.

    A frame stops when a step gains less than ``tolerance`` of the residual's mean power.
    """
    cfo, frames = cfo.astype(float), len(y)
    total = energy(y).sum(axis=1)
    at = model.solve(y, cfo, prior)
    cost, iterations = at.cost.copy(), np.zeros(frames, np.int64)
    converged, live = np.zeros(frames, bool), np.arange(frames)
    for _ in range(max_iterations):
        step = _step(*model.derivatives(at, None if prior is None else prior[live]), model.length)
        trying = np.arange(len(live))
        for _ in range(_HALVINGS):
            rows = live[trying]
            moved = cfo[rows] + step[trying]
            trial = model.solve(y[rows], moved, None if prior is None else prior[rows])
            better = trial.cost <= cost[rows]
            cfo[rows[better]] = moved[better]
            for kept, new in zip(at, trial, strict=True):
                kept[trying[better]] = new[better]
            trying, step = trying[~better], step / 2
            if not len(trying):
                break
        left, gained = energy(at.residual).sum(axis=1), cost[live] - at.cost
        moving = still_moving(left + gained, left, total[live], y[0].size, tolerance)
        cost[live], converged[live] = at.cost, ~moving
        iterations[live] += 1
        live, at = live[moving], Solution(*(part[moving] for part in at))
        if not len(live):
            break
    return Optimum(wrap_cycles(cfo), cost, iterations, converged)


def _step(
    slope: np.ndarray, hessian: np.ndarray, information: np.ndarray, length: int
) -> np.ndarray:
    """The Newton step, or Gauss-Newton's off a convex patch, kept within half a lobe."""
    convex = np.linalg.eigvalsh(hessian)[:, 0] > 0
    curvature = np.where(convex[:, None, None], hessian, information)
    step = -(np.linalg.pinv(curvature, 1e-14, hermitian=True) @ slope[..., None])[..., 0]
    return step / np.maximum(1, 2 * length * np.abs(step).max(axis=1, keepdims=True))


def climb(
    model: Separable,
    y: np.ndarray,
    cfo: np.ndarray,
    cfo_range: float,
    *,
    max_iterations: int,
    tolerance: float,
) -> Optimum:
    """Run :func:`newton`, and restart it wherever cancellation uncovers a better lobe."""
    best = newton(model, y, cfo, max_iterations=max_iterations, tolerance=tolerance)
    live = np.arange(len(y))
    for _ in range(2 * (model.groups - 1)):
        start = _search_again(model, y[live], best.cfo[live], cfo_range)
        moved = (start != best.cfo[live]).any(axis=1)
        if not moved.any():
            break
        live = live[moved]
        other = newton(
            model, y[live], start[moved], max_iterations=max_iterations, tolerance=tolerance
        )
        other.iterations[:] += best.iterations[live]
        better = other.cost < best.cost[live]
        live = live[better]
        for kept, new in zip(best, other, strict=True):
            kept[live] = new[better]
        if not len(live):
            break
    return best


def _apart(
    model: Separable, y: np.ndarray, cfo: np.ndarray, *, max_iterations: int, tolerance: float
) -> Optimum:
    """:func:`newton` for each group as if the others were not there: Zarikoff's ST-AO."""
    alone = [
        newton(
            Separable(model.templates[[group]]),
            y,
            cfo[:, [group]],
            max_iterations=max_iterations,
            tolerance=tolerance,
        )
        for group in range(model.groups)
    ]
    cfo = np.concatenate([each.cfo for each in alone], axis=1)
    iterations = np.max([each.iterations for each in alone], axis=0)
    converged = np.all([each.converged for each in alone], axis=0)
    return Optimum(cfo, model.solve(y, cfo).cost, iterations, converged)


def maximise(
    model: Separable,
    y: np.ndarray,
    start: np.ndarray | None,
    *,
    jointly: bool,
    cfo_range: float,
    max_iterations: int,
    tolerance: float,
) -> Optimum:
    """Zarikoff's ST-N if ``jointly``, else ST-AO. Without a start, the range is searched."""
    cfo = acquire(model, y, cfo_range) if start is None else start
    if jointly and start is None:
        return climb(model, y, cfo, cfo_range, max_iterations=max_iterations, tolerance=tolerance)
    refine = newton if jointly else _apart
    return refine(model, y, cfo, max_iterations=max_iterations, tolerance=tolerance)


# Noiseless frames would never settle against a noise estimate that keeps falling.
_NOISE_FLOOR = 1e-20


def still_moving(
    before: np.ndarray, now: np.ndarray, total: np.ndarray, samples: int, tolerance: float
) -> np.ndarray:
    """The stop rule, on residual energies; ``total`` is the energy of the samples themselves."""
    return np.abs(before - now) > tolerance * (np.maximum(now, _NOISE_FLOOR * total) / samples)
