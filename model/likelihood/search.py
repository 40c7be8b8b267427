"""Acquisition by periodogram, and the rules that the float and fixed estimators share."""

import math

import numpy as np


def search_size(length: int) -> int:
    """Points of the periodogram: a power of two, at least twice the pilot length.

    Never under 64, so that the core's FFT can start a stage before the last one has drained.
    """
    return max(64, 2 << (length - 1).bit_length())


def search_bins(length: int, cfo_range: float) -> int:
    """Bins on each side of zero whose cells cover the range."""
    size = search_size(length)
    return min(math.floor(cfo_range * size + 0.5), size // 2)


def default_search_sweeps(transmitters: int) -> int:
    """The number of search sweeps that lets each link be found once the stronger are cancelled."""
    return 1 if transmitters == 1 else 2 * transmitters + 2


def detection_threshold(length: int) -> float:
    """The ratio of link energy to noise variance that noise reaches in well under 1% of runs."""
    return math.log(search_size(length)) + 6.0


def periodogram_jump(product: np.ndarray, cfo: np.ndarray, cfo_range: float) -> np.ndarray:
    """How far each row's highest peak within the range lies from ``cfo``.

    ``product`` is already derotated by ``cfo``, so the grid passes through the current estimate:
    a link that sits on its peak stays there, and no jump lowers the likelihood.
    """
    length = product.shape[-1]
    size, reach = search_size(length), search_bins(length, cfo_range)
    here = np.floor(cfo * size + 0.5).astype(np.int64)
    bins = np.arange(-reach, min(reach + 1, size // 2)) - here[:, None]
    # Staying put is the first candidate, even if a Newton step has left the range.
    bins = np.pad(bins, ((0, 0), (1, 0)))
    spectrum = np.take_along_axis(np.fft.fft(product, size), bins % size, axis=1)
    peak = np.argmax(spectrum.real**2 + spectrum.imag**2, axis=1)
    return bins[np.arange(len(bins)), peak] / size
