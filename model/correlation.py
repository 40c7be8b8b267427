"""The correlation initialiser of Yao and Ng, as Pham, Nallanathan and Liang use it."""

import numpy as np

from .arrays import rotated_pilots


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


def least_squares_gains(rows: np.ndarray, pilots: np.ndarray, cfo: np.ndarray) -> np.ndarray:
    """The gains that fit each row best at the given offsets (Pham's equation 13)."""
    basis = rotated_pilots(pilots, cfo)
    gram = basis.conj() @ basis.swapaxes(-1, -2)
    # The ridge only matters when two links coincide, where any split between them is as good.
    gram *= 1 + 1e-12 * np.eye(len(pilots))
    return np.linalg.solve(gram, basis.conj() @ rows[..., None])[..., 0]
