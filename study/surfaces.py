"""A link's delay-offset surface as an image: what its pilot explains at each delay and offset."""

import math
from typing import NamedTuple

import numpy as np

from ..model.arrays import energy, wrap_cycles
from ..model.links.basis import MARGIN, PilotBank, fft
from ..model.links.noise import Noise
from ..model.links.surface import cells, correlations

RIVAL_DB = 6
"""An image is cropped to the places that lie within this much of its highest."""
_PIXELS = 160
# The cells of the search that all images of a picture share, which take a few seconds.
_CELLS = 1 << 28
# An image reaches this many steps of the search's grid, and main lobes, beyond what it must show.
_STEPS, _LOBES = 10, 6


class Window(NamedTuple):
    """A range of delays in samples, and one of offsets in cycles per sample."""

    early: float
    late: float
    low: float
    high: float

    def including(self, delay: float, cfo: float) -> "Window":
        early, late, low, high = self
        return Window(min(early, delay), max(late, delay), min(low, cfo), max(high, cfo))


class Image(NamedTuple):
    """Energies over the noise's power, as ``[offsets, delays]``, and where their edges lie."""

    values: np.ndarray
    window: Window


class LinkSurface:
    """One pilot against samples from which the other links have been cancelled.

    ``noise`` weights the samples as the estimator does, and ``variance`` is their whitened noise's.
    """

    def __init__(
        self, bank: PilotBank, pilot: int, samples: np.ndarray, noise: Noise, variance: float
    ) -> None:
        self._bank, self._pilot, self._noise = bank, pilot, noise
        self._weighted = noise.weigh(samples) / math.sqrt(variance)
        self._length, self._step = int(bank.lengths[pilot]), bank.steps[pilot]

    def cropped(self, region: Window, delay: float, cfo: float, images: int) -> tuple[Image, bool]:
        """The image round an estimate and all its rivals, and whether the region was searched.

        It is not if that would take more than this image's share of the time, as one of ``images``.
        """
        region, shown = region.including(delay, cfo), Window(delay, delay, cfo, cfo)
        searched = self._work(region, 1) <= _CELLS / images
        if searched:
            values, (early, late, low, high) = self.image(region, 1)
            rows, columns = np.nonzero(values >= values.max() * 10 ** (-RIVAL_DB / 10))
            for pick, side in ((np.min, 0), (np.max, 1)):
                shown = shown.including(
                    early + (late - early) * (pick(columns) + side) / values.shape[1],
                    low + (high - low) * (pick(rows) + side) / values.shape[0],
                )
        reach, lobes = _STEPS * self._step, _LOBES / self._length
        low, high = shown.low - lobes, shown.high + lobes
        if high - low > 1:
            low, high = -0.5, 0.5
        shown = Window(shown.early - reach, shown.late + reach, low, high)
        fineness = next((k for k in (4, 2) if self._work(shown, k) <= _CELLS / images), 1)
        return self.image(shown, fineness), searched

    def _work(self, window: Window, fineness: int) -> float:
        span, cfo_range = window.late - window.early, (window.high - window.low) / 2
        return min(cells(self._length * fineness, span, self._step / fineness, cfo_range))

    def image(self, window: Window, fineness: int) -> Image:
        """The surface on a grid ``fineness`` times as fine as a search's.

        Where a pixel holds several points of the grid it shows the highest, so no peak is lost.
        """
        spacing = self._step / fineness
        stride, phases = max(int(spacing), 1), max(round(1 / spacing), 1)
        lags = np.arange(math.floor(window.early), math.ceil(window.late) + stride + 1, stride)
        centre, reach = (window.low + window.high) / 2, (window.high - window.low) / 2
        templates = self._bank.fractional(self._pilot, np.arange(phases) / phases)
        templates /= math.sqrt(self._bank.energy[self._pilot])
        # Zeros after a template make the grid of offsets finer.
        padded = templates.shape[1] * fineness
        reach = max(reach, 1 / padded)
        points = len(lags) * phases
        # Pixels are a little higher than the grid's spacing, so that none stays empty.
        values = np.zeros((min(int(4 * reach * padded) - 1, _PIXELS), min(points, _PIXELS)))
        samples = self._weighted * np.exp(-2j * np.pi * centre * np.arange(len(self._weighted)))
        for phase, template in enumerate(templates):
            columns = (np.arange(len(lags)) * phases + phase) * values.shape[1] // points
            seen = self._energy_seen(template, lags - MARGIN)
            template = np.pad(template, (0, padded - len(template)))
            for some, cfo, power in correlations(samples, template, lags - MARGIN, reach):
                power /= seen[some, None]
                if self._noise.order:
                    own = self._bank.autocorrelation[self._pilot]
                    power /= self._noise.spectral_gain(own, centre + cfo)
                rows = (wrap_cycles(cfo) + reach) / (2 * reach) * len(values)
                _keep_highest(
                    values, rows.astype(int).clip(0, len(values) - 1), columns[some], power
                )
        early = lags[0] - stride / phases / 2
        late = early + points * stride / phases
        return Image(values, Window(early, late, centre - reach, centre + reach))

    def _energy_seen(self, template: np.ndarray, lags: np.ndarray) -> np.ndarray:
        """The template's weighted energy at each lag."""
        weights, before = self._noise.weights**2, max(-int(lags[0]), 0)
        size = fft.next_fast_len(before + max(len(weights), int(lags[-1])) + len(template))
        spectrum = fft.fft(weights, size) * fft.fft(np.abs(template) ** 2, size).conj()
        seen = fft.ifft(spectrum).real
        return np.maximum(seen[lags], 0.05 * seen.max())


def _keep_highest(
    values: np.ndarray, rows: np.ndarray, columns: np.ndarray, power: np.ndarray
) -> None:
    """Raise the pixels at ``rows`` and ``columns`` to ``power``, which is ``[columns, rows]``."""
    pixels = []
    for axis, index in enumerate((columns, rows)):
        firsts = np.flatnonzero(np.diff(index, prepend=-1))
        power = np.maximum.reduceat(power, firsts, axis=axis)
        pixels.append(index[firsts])
    np.maximum.at(values, (pixels[1], pixels[0][:, None]), power)


def noise_of(residual: np.ndarray, samples: np.ndarray) -> tuple[Noise, float]:
    """The model of a residual's noise, and its whitened variance, which is never 0."""
    floor = 1e-12 * float(energy(samples)) / len(samples) or 1.0
    if energy(residual) <= floor * len(residual):
        return Noise(len(residual)), floor
    noise = Noise.fit(residual)
    return noise, float(energy(noise.whiten(residual))) / len(residual)
