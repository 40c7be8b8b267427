"""Delays and sums that keep their state between blocks. Time is the last axis."""

import numpy as np

# A short filter would distort the corrected samples, so they lose a slow estimate of DC instead.
DC_OPENING_BITS = 8
"""It begins as the mean of two to this power of samples,"""
DC_SMOOTHING_BITS = 11
"""and then follows the input with a time constant of two to this power."""
DC_LOOKAHEAD = 512
"""A sample loses the estimate of this much later, so that even a stream's first has a good one."""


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


class MovingCorrelation:
    """The correlations of the last samples with each of ``[templates, taps]``, by overlap-save.

    They are in single precision, so sums of small whole numbers are exact once they are rounded.
    """

    def __init__(self, templates: np.ndarray) -> None:
        self._overlap = templates.shape[1] - 1
        self._size = 8 << self._overlap.bit_length()
        self._spectra = np.fft.fft(templates, self._size).conj().astype(np.complex64)
        self._delay = Delay(self._overlap)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """``[templates, antennas, samples]``."""
        from scipy import fft

        (antennas, count), hop = values.shape, self._size - self._overlap
        joined = np.pad(self._delay.extend(values), [(0, 0), (0, -count % hop)])
        pieces = np.lib.stride_tricks.sliding_window_view(joined, self._size, axis=1)[:, ::hop]
        spectra = self._spectra[:, None, None] * np.asarray(fft.fft(pieces))
        sums = np.asarray(fft.ifft(spectra, overwrite_x=True))[..., :hop]
        return sums.reshape(len(sums), antennas, -1)[..., :count]
