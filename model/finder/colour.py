"""A filter for steady interference that covers only a part of the pilots' band."""

import numpy as np

from ..links.basis import fft
from .carriers import steady_spectrum
from .templates import Templates, power_of

_SEGMENTS = 128
# No band counts as quieter than this share of the loudest.
_DEPTH = 1e-4
# The filter is used if it gains this factor in SNR, at most offsets in the range.
_WORTHWHILE = 1.6


def whitened(residual: np.ndarray, live: slice, templates: Templates) -> np.ndarray | None:
    """The samples with their steady spectrum flattened, if that would uncover weaker pilots."""
    samples = residual[live]
    size = min(max(templates.length // 2, 32), len(samples) // 12)
    if size < 32:
        return None
    noise = steady_spectrum(samples, size, _SEGMENTS) + 1e-30
    floor = max(2 * np.quantile(noise, 0.1), _DEPTH * noise.max())
    response = np.sqrt(floor / np.maximum(noise, floor))
    pilots = power_of(templates.spectra).mean(axis=0)
    bins = np.rint(templates.frequency * size).astype(int) % size
    matched = fft.fft(np.bincount(bins, pilots / pilots.sum(), size)).conj()
    before, after, signal = (
        np.abs(fft.ifft(fft.fft(each) * matched)) for each in (noise, noise * response**2, response)
    )
    inside = np.abs(fft.fftfreq(size)) <= templates.cfo_range
    if np.median((signal**2 * before / after)[inside]) < _WORTHWHILE:
        return None
    padded = fft.next_fast_len(len(residual))
    gains = np.interp(np.arange(padded) / padded, np.arange(size) / size, response, period=1)
    result = np.zeros_like(residual)
    result[live] = fft.ifft(fft.fft(residual, padded) * gains.astype(np.float32))[live]
    return result
