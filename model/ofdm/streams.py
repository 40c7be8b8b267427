"""Delays and sums that keep their state between blocks. Time is the last axis."""

import numpy as np

DC_BLOCK_BITS = 8
DC_SMOOTHING_BITS = 3


class Delay:
    """The input ``length`` samples ago, and zeros at first."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._past: np.ndarray | None = None

    def extend(self, values: np.ndarray) -> np.ndarray:
        """``values`` with the ``length`` samples before them."""
        if self._past is None:
            self._past = np.zeros((*values.shape[:-1], self._length), values.dtype)
        joined = np.concatenate([self._past, values], axis=-1)
        self._past = joined[..., values.shape[-1] :].copy()
        return joined

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return self.extend(values)[..., : values.shape[-1]]


class MovingSum:
    """The sum of the last ``length`` samples, the present one included."""

    def __init__(self, length: int) -> None:
        self._length, self._delay = length, Delay(length)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        total = np.cumsum(self._delay.extend(values), axis=-1)
        return total[..., self._length :] - total[..., : values.shape[-1]]


class DcTracker:
    """A slow estimate of DC for the corrected samples, which a short filter would distort.

    It is the first block's sum, and then follows each whole block's by an eighth of the difference.
    """

    def __init__(self, antennas: int, *, whole_numbers: bool) -> None:
        self._whole_numbers = whole_numbers
        self._level = np.zeros(antennas, complex)
        self._started = False

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        """The level of each block, as a block's sum. Only the stream's last may be partial."""
        size = 1 << DC_BLOCK_BITS
        antennas, length = samples.shape
        sums = samples[:, : length - length % size].reshape(antennas, -1, size).sum(axis=-1)
        levels = np.empty((antennas, -(-length // size)), complex)
        for block in range(levels.shape[1]):
            if block < sums.shape[1]:
                change = sums[:, block] - self._level
                if self._started:
                    change /= 1 << DC_SMOOTHING_BITS
                if self._whole_numbers:
                    change = np.floor(change.view(float)).view(complex)
                self._level, self._started = self._level + change, True
            levels[:, block] = self._level
        return levels
