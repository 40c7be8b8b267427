"""Simulated captures of 802.11 packets, at any sample rate and anywhere in the band.

Each symbol is its subcarriers' sum, evaluated at the sampling instants, so no resampler is
involved. Symbols begin and end abruptly, which leaks more into other channels than a radio may.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model.arrays import complex_normal
from ...model.ofdm import Preamble

_CARRIERS = np.arange(-26, 27)
_TRAINING = Preamble.wifi().waveform


class Burst(NamedTuple):
    """One packet, in the capture's samples and cycles per sample."""

    start: float
    cfo: float
    paths: Sequence[tuple[float, complex]] = ((0.0, 1.0),)
    """Each one's delay, in the preamble's samples, and its gain."""
    lost: int = 0
    """So many of the preamble's first samples are missing."""


def wifi_capture(
    bursts: Sequence[Burst],
    *,
    oversampling: float,
    samples: int,
    snr_db: float,
    rng: np.random.Generator,
    symbols: int = 3,
) -> np.ndarray:
    """Packets with QPSK ``symbols``. The SNR is that of a unit gain, within the channel's width."""
    assert _TRAINING is not None
    capture = complex_normal(rng, (samples,)) * np.sqrt(oversampling / 10 ** (snr_db / 10))
    training = np.fft.fft([_TRAINING[:64], _TRAINING[192:256]])[:, _CARRIERS] / 64
    edges = np.array([0, 160, *(320 + 80 * np.arange(symbols + 1))])
    origins = np.array([0, 192, *(edges[2:-1] + 16)])
    for burst in bursts:
        data = 1j ** rng.integers(4, size=(symbols, len(_CARRIERS))) * (_CARRIERS != 0)
        values = np.concatenate([training, data / np.sqrt(52)])
        for delay, gain in burst.paths:
            begin = burst.start + delay * oversampling
            for value, origin, low, high in zip(values, origins, edges, edges[1:], strict=False):
                span = np.ceil(begin + np.array([max(low, burst.lost), high]) * oversampling)
                n = np.arange(*np.clip(span, 0, samples), dtype=np.int64)
                tone = np.exp(2j * np.pi * ((n - begin) / oversampling - origin) / 64)
                symbol = np.polyval(value[::-1], tone) * tone ** _CARRIERS[0]
                capture[n] += gain * symbol * np.exp(2j * np.pi * burst.cfo * (n - burst.start))
    return capture
