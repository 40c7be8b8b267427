"""Maximum likelihood by exhaustive grid and Newton refinement: Pham's equation 14."""

import numpy as np

from .arrays import energy
from .errors import InputError
from .maximise import grid_bins

_MAX_GRID = 1 << 27
_BLOCK_ELEMENTS = 1 << 18
# Where two rotated pilots coincide, the later one adds nothing and must not divide by zero.
_RIDGE = 1e-9


def check_grid(pilots: np.ndarray, cfo_range: float) -> None:
    """Refuse a search that would take more than some seconds for each frame."""
    side = len(grid_bins(pilots.shape[1], cfo_range)[0])
    if side ** len(pilots) > _MAX_GRID or len(pilots) > 16:
        raise InputError(
            f"ml would try {side}^{len(pilots)} sets of offsets for each frame; narrow the offset "
            "range, or use px-sage, which climbs the same likelihood"
        )


def grid_offsets(rows: np.ndarray, pilots: np.ndarray, cfo_range: float) -> np.ndarray:
    """``[rows, transmitters]``: the point of the joint grid whose fit leaves least residual."""
    count, length = pilots.shape
    bins, size = grid_bins(length, cfo_range)
    unit = pilots / np.sqrt(energy(pilots))[:, None]
    matched = np.fft.fft(rows[:, None] * unit.conj(), size)
    # Two rotated pilots correlate by an amount that depends only on their offsets' difference.
    cross = np.fft.fft(unit.conj()[:, None] * unit, size)
    slab = len(bins) ** (count - 1)
    width = min(len(bins), max(1, _BLOCK_ELEMENTS // slab))
    height = max(1, _BLOCK_ELEMENTS // (slab * width))
    best, cfo = np.full(len(rows), -1.0), np.zeros((len(rows), count))
    for low in range(0, len(bins), width):
        axes = [bins[low : low + width], *[bins] * (count - 1)]
        for first in range(0, len(rows), height):
            block = slice(first, first + height)
            explained = _explained(matched[block], cross, np.ix_(*axes))
            flat = explained.reshape(len(explained), -1)
            where = np.unravel_index(flat.argmax(axis=1), explained.shape[1:])
            found = np.stack([axis[index] for axis, index in zip(axes, where, strict=True)], 1)
            top = flat.max(axis=1)
            cfo[block] = np.where((top > best[block])[:, None], found / size, cfo[block])
            best[block] = np.maximum(top, best[block])
    return cfo


def _explained(matched: np.ndarray, cross: np.ndarray, axes: tuple[np.ndarray, ...]) -> np.ndarray:
    """``z^H G^-1 z`` over the grid, by eliminating one link at a time.

    Each term spans only the axes of the links eliminated so far, so little is of full size.
    """
    count, size = matched.shape[1:]
    z = [matched[:, link, axis] for link, axis in enumerate(axes)]
    gram = {
        (a, b): cross[a, b, (axes[a] - axes[b]) % size] if a > b else np.array(1 + _RIDGE)
        for a in range(count)
        for b in range(a + 1)
    }
    total = np.zeros(())
    for k in range(count):
        total = total + (z[k].real ** 2 + z[k].imag ** 2) / gram[k, k].real
        for a in range(k + 1, count):
            share = gram[a, k] / gram[k, k].real
            z[a] = z[a] - share * z[k]
            for b in range(k + 1, a + 1):
                gram[a, b] = gram[a, b] - share * gram[b, k].conj()
    return total
