"""A quick test, on many frames at once, that the papers' model explains them.

A frame passes if its links are too strong to be sidelobes and its residual is plain white noise.
The thresholds are lower than those of the full search, which judges every frame that fails here.
"""

import math

import numpy as np

from ..arrays import energy
from .basis import fft
from .noise import best_split
from .region import Region

# With pilots as ambiguous as this, one sample's evidence decides, and only the full search sees it.
_AMBIGUOUS = 0.75
_ANY_SIDELOBE = 0.15
_SUSPECT = 6.5


def plainly_aligned(
    region: Region, rows: np.ndarray, cfo: np.ndarray, gain: np.ndarray
) -> np.ndarray:
    """Which rows of samples are aligned, flat links at these offsets and gains, in white noise."""
    bank, (count, length) = region.bank, rows.shape
    # A peak may lie between the points of the ambiguity function's grid.
    alike = 1.2 * np.maximum(region.sidelobes, region.likeness.max(axis=1))
    alike = np.maximum(alike, _ANY_SIDELOBE)
    if alike.max() > _AMBIGUOUS or region.is_crowded:
        return np.zeros(count, bool)
    phasors = np.exp(2j * np.pi * cfo[..., None] * np.arange(length))
    residual = rows - np.einsum("rl,rln->rn", gain, phasors * bank.pilots)
    left = energy(residual) + 1e-10 * energy(rows) + np.finfo(float).tiny
    noise, strength = left[:, None] / length, np.abs(gain) ** 2 * bank.energy
    least = np.array([region.threshold(k, 0, 0) for k in range(len(alike))]) + _SUSPECT
    sound = (length * np.log1p(strength / left[:, None]) > least) & (
        np.abs(cfo) <= region.cfo_range
    )
    sound &= strength * (1 - alike) > 2 * alike * left[:, None]

    which, derotated = np.arange(len(alike)), residual[:, None] * phasors.conj()
    slopes = bank.delayed(which, np.zeros(len(which)), slopes=True)[len(which) :]
    slopes -= bank.pilots * (np.vecdot(bank.pilots, slopes) / bank.energy)[:, None]
    along = (np.vecdot(slopes, derotated) * np.exp(-1j * np.angle(gain))).real
    sound &= along**2 < 0.75 * _SUSPECT * noise * (energy(slopes) + np.finfo(float).tiny)
    echoes = fft.ifft(fft.fft(derotated, bank.size) * fft.fft(bank.pilots, bank.size).conj())
    sound &= (
        np.abs(echoes).max(axis=2) ** 2 < (_SUSPECT + math.log(length) - 1) * noise * bank.energy
    )

    spectrum = np.abs(fft.fft(residual, 2 * length)) ** 2 / left[:, None]
    colour = length * np.abs(fft.ifft(spectrum)[:, 1 : 1 + min(32, max(length // 8, 1))]) ** 2
    coloured = (np.cumsum(colour - 2.5, axis=1).max(axis=1) > 3.5) | (
        spectrum.max(axis=1) > _SUSPECT + math.log(length)
    )
    sums = np.cumsum(np.pad(np.abs(residual) ** 2 + 1e-9 * noise, ((0, 0), (1, 0))), axis=1)
    return sound.all(axis=1) & ~coloured & (best_split(sums)[0] < _SUSPECT + 2)
