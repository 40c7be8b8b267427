"""The correlation estimators of Yao and Ng and of Lu et al., as Pham et al. describe them."""

import numpy as np

from ..arrays import energy, rotated_pilots, wrap_cycles
from ..likelihood.maximise import still_moving
from ..status import Status
from .em import Fit, weak_links


def default_correlator(pilots: np.ndarray, cfo_range: float) -> int:
    """The longest block that covers the range, or the shortest that separates the pilots."""
    sizes = [1 << k for k in range(pilots.shape[1].bit_length() - 1)]
    covering = max(size for size in sizes if size == 1 or 2 * size * cfo_range <= 1)
    separating = next((size for size in sizes if _orthogonal_in_blocks(pilots, size)), 1)
    return max(covering, separating)


def _blocks(values: np.ndarray, size: int) -> np.ndarray:
    whole = values.shape[-1] // size
    return values[..., : whole * size].reshape(*values.shape[:-1], whole, size)


def _orthogonal_in_blocks(pilots: np.ndarray, size: int) -> bool:
    blocks = _blocks(pilots / np.abs(pilots).max(axis=1, keepdims=True), size).swapaxes(0, 1)
    gram = blocks @ blocks.conj().swapaxes(1, 2)
    return bool(np.abs(gram * (1 - np.eye(len(pilots)))).max() < 1e-6)


def correlation_offsets(product: np.ndarray, correlator: int) -> np.ndarray:
    """Offsets from the lag-1 correlation of block sums of samples times conjugate pilot."""
    sums = _blocks(product, correlator).sum(axis=-1)
    return np.angle(np.vecdot(sums[..., :-1], sums[..., 1:])) / (2 * np.pi * correlator)


def correlate(
    signals: np.ndarray, pilots: np.ndarray, correlator: int, about: np.ndarray | None = None
) -> np.ndarray:
    """Yao and Ng's offsets, within ``1 / (2 * correlator)`` of zero or of ``about``."""
    if about is None:
        return correlation_offsets(signals * pilots.conj(), correlator)
    product = signals * rotated_pilots(pilots, about).conj()
    return wrap_cycles(about + correlation_offsets(product, correlator))


def least_squares_gains(rows: np.ndarray, pilots: np.ndarray, cfo: np.ndarray) -> np.ndarray:
    """The gains that fit each row best at the given offsets (Pham's equation 13)."""
    basis = rotated_pilots(pilots, cfo)
    gram = basis.conj() @ basis.swapaxes(-1, -2)
    # The ridge only matters when two links coincide, where any split between them is as good.
    gram *= 1 + 1e-12 * np.eye(len(pilots))
    return np.linalg.solve(gram, basis.conj() @ rows[..., None])[..., 0]


def fit_at(
    rows: np.ndarray, pilots: np.ndarray, cfo: np.ndarray, sweeps: np.ndarray, settled: np.ndarray
) -> Fit:
    """The gains, residual and status that go with offsets found by other means."""
    gain = least_squares_gains(rows, pilots, cfo)
    left = energy(rows - np.einsum("rl,rln->rn", gain, rotated_pilots(pilots, cfo)))
    status = (~settled * int(Status.NOT_CONVERGED)) | weak_links(pilots, gain, left)
    return Fit(cfo, gain, left / rows.shape[1], sweeps, status)


def cancel_and_correlate(
    rows: np.ndarray,
    pilots: np.ndarray,
    about: np.ndarray | None,
    correlator: int,
    max_sweeps: int,
    tolerance: float,
) -> Fit:
    """Lu et al.: from Yao and Ng's answer, fit the gains, subtract the others, correlate again."""
    cfo, live = correlate(rows[:, None], pilots, correlator, about), np.arange(len(rows))
    sweeps, settled = np.zeros(len(rows), np.int64), np.zeros(len(rows), bool)
    total, left = energy(rows), np.full(len(rows), np.inf)
    for sweep in range(max_sweeps + 1):
        rotated = rotated_pilots(pilots, cfo[live])
        own = least_squares_gains(rows[live], pilots, cfo[live])[..., None] * rotated
        residual = rows[live] - own.sum(axis=1)
        now = energy(residual)
        moving = still_moving(left[live], now, total[live], rows.shape[1], tolerance)
        left[live], sweeps[live], settled[live] = now, sweep, ~moving
        if sweep == max_sweeps or not moving.any():
            break
        centre = None if about is None else about[live]
        # A pilot of uneven power biases its own correlation; for any other this is zero.
        alone = correlate(rotated, pilots, correlator, centre)
        bias = wrap_cycles((alone - cfo[live]) * correlator) / correlator
        found = correlate(own + residual[:, None], pilots, correlator, centre) - bias
        live = live[moving]
        cfo[live] = wrap_cycles(found[moving])
    return fit_at(rows, pilots, cfo, sweeps, settled)
