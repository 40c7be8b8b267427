"""DC removal: a short filter for the detector and estimator, and a slow tracker for the output."""

import numpy as np

from ...arith.fast.jit import kernel
from ..delay_line import DC_OPENING_BITS, DC_SMOOTHING_BITS, MovingSum
from .words import Datapath, from_parts, to_parts


class DcFilter:
    """Each sample less the mean of the last ``window``."""

    def __init__(self, window: int, path: Datapath) -> None:
        self._window, self._path, self._sum = window, path, MovingSum(window)

    def __call__(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The filtered words, and whether each instant overflowed."""
        fraction = self._path.formats["sample"].fraction
        if self._window:
            samples = samples * self._window - self._sum(samples)
            fraction += self._window.bit_length() - 1
        parts, overflowed = self._path.quantise("filtered", to_parts(samples), fraction)
        return from_parts(parts), np.asarray(overflowed.any(axis=(0, 2)))


@kernel
def _follow(parts: np.ndarray, level: np.ndarray, opening: int) -> None:
    for antenna in range(parts.shape[0]):
        for n in range(parts.shape[1]):
            for k in range(2):
                if n < opening:
                    level[antenna, k] += parts[antenna, n, k] << (
                        DC_SMOOTHING_BITS - DC_OPENING_BITS
                    )
                else:
                    level[antenna, k] += parts[antenna, n, k] - (
                        level[antenna, k] >> DC_SMOOTHING_BITS
                    )
                parts[antenna, n, k] = level[antenna, k] >> DC_SMOOTHING_BITS


class DcTracker:
    """The slow estimate of DC after each sample."""

    def __init__(self, antennas: int) -> None:
        self._level, self._opening = np.zeros((antennas, 2), np.int64), 1 << DC_OPENING_BITS

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        parts = to_parts(samples)
        _follow(parts, self._level, self._opening)
        self._opening = max(self._opening - samples.shape[1], 0)
        return from_parts(parts)
