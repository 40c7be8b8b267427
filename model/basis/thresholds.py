"""How far a link must stand above its residual before the core calls it sound.

The core knows only two energies of a link: what its waveforms explain, and what they leave in its
window. The host works out how high that ratio can be when the core has locked on something else.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import energy
from .waveforms import Basis

_FALSE_ALARMS = 1e-5
_MARGIN = 1.3
"""Covers the rough logarithms, and the peaks that lie between the offsets that are tried."""
_TONE_LIKE = 3.0
"""A basis that explains a carrier this well is made of tones, and a carrier is then a link."""
_LOBE = 0.9
_CERTAIN = 1e9


class Thresholds(NamedTuple):
    """For each link, ratios of its energy to its residual's."""

    presence: np.ndarray
    """Noise in the link's own band stays below this."""
    certainty: np.ndarray
    """So do a carrier, the other links, and the link itself at a wrong delay or offset."""


def thresholds_of(basis: Basis, cfo_range: float, delays: int) -> Thresholds:
    """The thresholds for a search over so many delays."""
    presence = _noise(basis, cfo_range, delays)
    size = 4 << basis.window.bit_length()
    captured = (np.abs(np.fft.fft(basis.orthonormal[:, : basis.leading], size)) ** 2).sum(axis=1)
    tone = _odds(captured.max(axis=1), basis.window)
    rivals = [_rival(basis, link, cfo_range, delays) for link in range(len(presence))]
    worst = np.maximum(tone * (tone < _TONE_LIKE), rivals)
    return Thresholds(presence, np.maximum(presence, _MARGIN * worst))


def _odds(captured: np.ndarray, whole: np.ndarray | float) -> np.ndarray:
    return captured / np.maximum(whole - captured, captured / _CERTAIN + 1e-300)


def _noise(basis: Basis, cfo_range: float, delays: int) -> np.ndarray:
    from scipy.special import gammainccinv

    window = basis.window
    cells = delays * (1 + 4 * cfo_range * basis.duration)
    white = float(gammainccinv(basis.leading, _FALSE_ALARMS / cells)) / basis.freedom
    # Noise that fills only the pilot's band has fewer dimensions, by the pilot's own correlation.
    spectrum = np.abs(np.fft.fft(basis.given[:, 0], 2 * window)) ** 2
    alike = np.abs(np.fft.ifft(spectrum)[:, :window] / spectrum.mean(axis=1, keepdims=True)) ** 2
    colour = 2 * (alike * np.cumprod(alike > 4 / window, axis=1)).sum(axis=1) - 1
    return np.clip(white * colour, white, max(white, 0.5))


def _rival(basis: Basis, link: int, cfo_range: float, delays: int) -> float:
    """The highest ratio that any link's waveform gives this one, away from its own peak."""
    window, worst = basis.window, 0.0
    reach = math.floor(min(2 * cfo_range, 0.5) * 4 * basis.duration)
    offsets = np.arange(-reach, reach + 1) / (4 * basis.duration)
    lags = np.arange(-min(delays, window) + 1, min(delays, window))
    for source, sent in enumerate(basis.given[:, 0]):
        sums = np.concatenate([[0], np.cumsum(np.abs(sent) ** 2)])
        inside = sums[np.clip(lags + window, 0, window)] - sums[np.clip(lags, 0, window)]
        captured = _captured(basis.orthonormal[link, : basis.leading], sent, offsets, lags)
        # A window that holds only a link's edge loses to the cells that hold more of it.
        ratios = _odds(captured, np.maximum(inside, energy(sent) / 2))
        if source == link:
            near = np.abs(offsets) * basis.duration < _LOBE
            ratios[np.ix_(near, _main_lobe(captured[near].max(axis=0) / energy(sent)))] = 0
        worst = max(worst, float(ratios.max()))
    return worst


def _captured(
    span: np.ndarray, sent: np.ndarray, offsets: np.ndarray, lags: np.ndarray
) -> np.ndarray:
    """``[offsets, lags]``: the energy of ``sent`` that the span explains when it is misplaced."""
    n, size = np.arange(len(sent)), 1 << (len(sent) + int(lags[-1])).bit_length()
    spectra, rows = np.fft.fft(span, size).conj(), []
    for offset in offsets:
        turned = sent * np.exp(2j * np.pi * offset * n)
        if len(lags) == 1:
            rows.append(energy((span.conj() @ turned)[None]))
        else:
            rows.append(energy(np.fft.ifft(np.fft.fft(turned, size) * spectra)[:, lags].T))
    return np.array(rows)


def _main_lobe(shares: np.ndarray) -> np.ndarray:
    """The lags about the middle one, out to where the share first climbs again."""
    middle = len(shares) // 2
    sides = []
    for side in (shares[middle::-1], shares[middle:]):
        sides.append(np.cumprod(side < np.minimum.accumulate(side) + 0.05).astype(bool))
    return np.concatenate([sides[0][:0:-1], sides[1]])
