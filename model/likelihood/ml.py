"""Maximum likelihood by exhaustive grid and Newton refinement: Pham's equation 14."""

import numpy as np

from ..arrays import energy
from ..errors import InputError
from .maximise import Optimum, climb, grid_bins
from .separable import Separable

_MAX_GRID = 1 << 27
# The grid can miss 5% of a peak, so its highest point need not lie on the highest lobe.
_PEAKS = 4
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


def maximum_likelihood(
    y: np.ndarray, pilots: np.ndarray, cfo_range: float, max_iterations: int, tolerance: float
) -> Optimum:
    """The best of the grid's highest peaks, each refined. ``y`` is ``[rows, 1, samples]``."""
    peaks = grid_peaks(y[:, 0], pilots, cfo_range)
    refined = climb(
        Separable(pilots[:, None]), y.repeat(_PEAKS, axis=0), peaks.reshape(-1, len(pilots)),
        cfo_range, max_iterations=max_iterations, tolerance=tolerance,
    )  # fmt: skip
    cost = refined.cost.reshape(-1, _PEAKS)
    # Several peaks may end at one maximum, or at aliases of it: the grid's best then stands.
    as_good = cost <= cost.min(axis=1, keepdims=True) * (1 + 1e-6) + 1e-18 * energy(y)
    chosen = _PEAKS * np.arange(len(y)) + as_good.argmax(axis=1)
    return Optimum(*(part[chosen] for part in refined))


def grid_peaks(rows: np.ndarray, pilots: np.ndarray, cfo_range: float) -> np.ndarray:
    """``[rows, peaks, transmitters]``: the joint grid's highest local maxima, best first.

    Where there are too few, the best is repeated.
    """
    count, length = pilots.shape
    bins, size = grid_bins(length, cfo_range)
    unit = pilots / np.sqrt(energy(pilots))[:, None]
    matched = np.fft.fft(rows[:, None] * unit.conj(), size)
    # Two rotated pilots correlate by an amount that depends only on their offsets' difference.
    cross = np.fft.fft(unit.conj()[:, None] * unit, size)
    slab = len(bins) ** (count - 1)
    width = min(len(bins), max(1, _BLOCK_ELEMENTS // slab))
    height = max(1, _BLOCK_ELEMENTS // (slab * width))
    tops, places = np.full((len(rows), _PEAKS), -1.0), np.zeros((len(rows), _PEAKS), np.int64)
    for low in range(0, len(bins), width):
        axes = np.ix_(bins[low : low + width], *[bins] * (count - 1))
        for first in range(0, len(rows), height):
            block = slice(first, first + height)
            values, where = _highest(_explained(matched[block], cross, axes))
            values = np.concatenate([tops[block], values], axis=1)
            where = np.concatenate([places[block], low * slab + where], axis=1)
            order = np.argsort(-values, axis=1, kind="stable")[:, :_PEAKS]
            tops[block], places[block] = (np.take_along_axis(v, order, 1) for v in (values, where))
    places = np.where(tops < 0, places[:, :1], places)
    return bins[np.stack(np.unravel_index(places, (len(bins),) * count), axis=-1)] / size


def _highest(surfaces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Heights and flat places of each surface's highest local maxima; -1 where they run out."""
    peaks = surfaces.copy()
    for axis in range(1, surfaces.ndim):
        values, kept = surfaces.swapaxes(0, axis), peaks.swapaxes(0, axis)
        rising = values[1:] > values[:-1]
        kept[:-1][rising], kept[1:][~rising] = -1, -1
    flat, rows = peaks.reshape(len(peaks), -1), np.arange(len(peaks))
    heights, places = np.empty((len(flat), _PEAKS)), np.empty((len(flat), _PEAKS), np.int64)
    for rank in range(_PEAKS):
        places[:, rank] = place = flat.argmax(axis=1)
        heights[:, rank], flat[rows, place] = flat[rows, place], -1
    return heights, places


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
        total = total + (np.real(z[k]) ** 2 + np.imag(z[k]) ** 2) / np.real(gram[k, k])
        for a in range(k + 1, count):
            share = gram[a, k] / np.real(gram[k, k])
            z[a] = z[a] - share * z[k]
            for b in range(k + 1, a + 1):
                gram[a, b] = gram[a, b] - share * gram[b, k].conj()
    return total
