"""Removal of steady carriers and DC, which would otherwise mask a pilot or pass for one."""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ..arrays import energy
from ..links.basis import fft
from .templates import phasors, power_of

_MOST_CARRIERS = 8
_SEGMENTS = 24
# A line must hold this share of the power in the bins around it. The many lines of a pilot that
# is sent again and again hold less.
_PROMINENCE, _AROUND = 0.25, 49
# A carrier is there for this share of the time, and its amplitude is averaged over so many pieces.
_STEADY, _AVERAGED = 0.85, 33


def remove_carriers(samples: np.ndarray, length: int) -> np.ndarray | None:
    """Subtract, in place, the tones that last far longer than a pilot of this ``length``.

    Returns their sum, if there may be any.
    """
    if len(samples) < max(2 * length, 32) or not (lines := _lines(samples, length)):
        return None
    before, piece = samples.copy(), max(length // 2, 8)
    for _ in range(3):
        if not sum(_subtract(samples, each, piece) for each in lines):
            break
        lines = _lines(samples, length)
    before -= samples
    return before


def steady_spectrum(samples: np.ndarray, size: int, count: int) -> np.ndarray:
    """The median periodogram of ``count`` segments, in which passing bursts leave no trace."""
    firsts = np.linspace(0, len(samples) - size, count).astype(int)
    segments = samples[firsts[:, None] + np.arange(size)] * np.hanning(size).astype(np.float32)
    return np.median(power_of(fft.fft(segments)), axis=0).astype(float)


def _lines(samples: np.ndarray, length: int) -> list[float]:
    """The frequencies of the spectral lines that most of the samples have, strongest first."""
    size = min(max(2 * length, 128), len(samples) // 2)
    spectrum = steady_spectrum(samples, size, _SEGMENTS)
    line, around = (n * uniform_filter1d(spectrum, n, mode="wrap") for n in (3, _AROUND))
    is_peak = spectrum == maximum_filter1d(spectrum, 5, mode="wrap")
    peaks = np.flatnonzero(is_peak & (line > _PROMINENCE * around + 1e-9 * spectrum.max()))
    peaks = peaks[np.argsort(-spectrum[peaks])[:_MOST_CARRIERS]]
    before, top, after = (np.sqrt(spectrum[(peaks + k) % size]) for k in (-1, 0, 1))
    return ((peaks + 2 * (after - before) / (before + 2 * top + after + 1e-30)) / size).tolist()


def _subtract(samples: np.ndarray, frequency: float, piece: int) -> bool:
    """Subtract the tone near a frequency if it is steady, following its amplitude and phase."""
    count = len(samples) // piece
    if count < 4:
        return False
    pieces, firsts = samples[: count * piece].reshape(count, piece), piece * np.arange(count)

    def amplitudes() -> np.ndarray:
        sums = pieces @ phasors(-frequency * np.arange(piece))
        return sums * phasors(-frequency * firsts) / piece

    for lag in (1, 4, 16)[: 1 + (count > 8) + (count > 32)]:
        phase = np.sign(amplitudes())
        frequency += float(np.angle(np.vdot(phase[:-lag], phase[lag:]))) / (2 * np.pi * lag * piece)
    measured, power = amplitudes(), energy(pieces).astype(float) / piece
    tone, weight = measured, np.ones(count)
    for _ in range(3):
        tone = np.convolve(weight * measured, np.ones(_AVERAGED))[_AVERAGED // 2 :][:count]
        tone /= np.convolve(weight, np.ones(_AVERAGED))[_AVERAGED // 2 :][:count]
        # Pieces that hold a frame count for less, so that no part of it is taken for the tone.
        left = power - power_of(measured) + power_of(measured - tone)
        weight = 1 / np.maximum(left, 1e-6 * power.mean() + 1e-30)
    if np.mean(np.real(measured * tone.conj()) > 0.5 * power_of(tone)) < _STEADY:
        return False
    if np.median(power_of(tone)) < 0.25 * np.median(power_of(measured)):
        return False
    starts = (tone * phasors(frequency * firsts)).astype(np.complex64)
    turning = phasors(frequency * np.arange(2 * piece))
    pieces -= starts[:, None] * turning[:piece]
    rest = samples[count * piece :]
    rest -= starts[-1] * turning[piece : piece + len(rest)]
    return True
