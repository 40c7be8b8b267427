"""The scan of a block for every pilot, which keeps one peak for each tile of delays.

Both scans correlate by overlap-save. The coherent one tries a grid of offsets, each a shift of the
spectrum, and transforms back only the pilot's own band. Its cost grows with the range of offsets.
The differential one correlates products of samples a lag apart, which no offset changes.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import energy
from ..links.basis import fft
from .correlator import Correlator
from .templates import Templates, power_of

# A grid's spacing of offsets, in cycles over the pilot, and the share of a peak that it must keep
# half a step away in delay.
_COARSE, _FINE = (0.68, 0.33), (0.5, 0.65)
_MOST_FINE_CELLS = 600
# A decimated scan keeps this share of the pilot.
_IN_BAND = 0.85
_LAGS = 12


class Peaks(NamedTuple):
    """The best place in each tile. Every array is ``[segments, tiles]``."""

    score: np.ndarray
    """The correlation's power over its mean nearby, which in noise is exponential with mean 1."""
    strength: np.ndarray
    """The correlation's power."""
    cfo: np.ndarray


class Scan:
    """The division of a block into segments, and the coherent scan of them."""

    def __init__(self, templates: Templates, *, fine: bool = False) -> None:
        self.templates, self.tile = templates, templates.tile
        offset_step, self._between_delays = _FINE if fine else _COARSE
        # Longer segments overlap less, but their transforms must stay in the cache.
        wanted = max(3 * templates.length, min(5 * templates.length, 2048), 128)
        self.size = 1 << math.ceil(math.log2(wanted))
        self.tiles = (self.size - templates.length + 1) // self.tile
        self.hop = self.tiles * self.tile
        self._strides = [
            max(int(offset_step * self.size / (math.sqrt(12) * each)), 1)
            for each in templates.durations
        ]
        self._correlators = [self._correlator(pilot) for pilot in range(len(templates))]
        self.cells = sum(each.bins * each.offsets for each in self._correlators) / self.hop
        """The work for each sample, in delays times offsets."""
        self.finer: Scan = self
        """The scan for where links mask each other, and no more must be lost between the points."""
        if not fine and self.cells < _MOST_FINE_CELLS:
            finer = Scan(templates, fine=True)
            self.finer = finer if finer.cells < _MOST_FINE_CELLS else self

    def _band(self, pilot: int) -> tuple[int, np.ndarray]:
        """The first bin of the narrowest band that will do, and the matched filter in it."""
        spectrum = fft.fft(self.templates.pilots[pilot], self.size)
        power = power_of(spectrum) / self.size
        own, sums = power_of(fft.ifft(power) * self.size), np.cumsum(np.tile(power, 2))
        first, step = 0, 1
        while 2 * step <= self.tile // 2 and own[: step + 1].min() >= self._between_delays:
            held = sums[self.size // (2 * step) :][: self.size] - sums[: self.size]
            if held.max() < _IN_BAND:
                break
            first, step = int(held.argmax()) + 1, 2 * step
        band = np.roll(spectrum, -first)[: self.size // step].conj()
        return first, (band / math.sqrt(self.size * energy(band))).astype(np.complex64)

    def _correlator(self, pilot: int) -> Correlator:
        """The grid of offsets is centred on zero, so a narrower range has a subset of it."""
        (first, band), stride = self._band(pilot), self._strides[pilot]
        side = math.ceil(self.templates.cfo_range * self.size / stride - 0.5)
        return Correlator(band, (first - side * stride) % self.size, stride, 2 * side + 1)

    def prepare(self, segments: np.ndarray) -> tuple[np.ndarray, ...]:
        """What the scans of all pilots share, for ``[segments, size]`` samples."""
        powers = energy(segments.reshape(len(segments), -1, self.tile)) / self.tile
        return fft.fft(segments, overwrite_x=True), powers

    def peaks(self, pilot: int, prepared: tuple[np.ndarray, ...]) -> Peaks:
        """One pilot's peaks in the segments."""
        (spectra, powers), correlator = prepared, self._correlators[pilot]
        templates, length = self.templates, int(self.templates.lengths[pilot])
        covered, lead = round(length / self.tile) + 1, int(templates.begins[pilot]) // self.tile
        white = powers @ _averages(powers.shape[1], self.tiles, lead, covered) + 1e-12
        # Traffic in the pilot's band raises the correlation's mean, so that is the reference. But
        # a peak that explains much of the power stands whatever lies near it, and a steady pilot
        # has so broad a peak that it would mask itself.
        few = templates.is_steady[pilot]
        score, strength, offset = correlator(
            spectra,
            white if few else white * max(length / 32, 1),
            self.tile * correlator.bins // self.size,
            0 if few else covered | 1,
        )
        cfo = (offset - correlator.offsets // 2) * (self._strides[pilot] / self.size)
        return Peaks(score, strength, cfo)


class DifferentialScan(Scan):
    """The scan for long pilots over wide ranges. It needs more signal than the coherent one."""

    def __init__(self, templates: Templates) -> None:
        super().__init__(templates)
        self.cells, self.finer = 8.0 * _LAGS * len(templates), self
        shortest = int(templates.lengths.min())
        self._lags = np.unique(np.linspace(shortest / 40, shortest / 3, _LAGS).astype(int) + 1)

    def prepare(self, segments: np.ndarray) -> tuple[np.ndarray, ...]:
        return segments, *(fft.fft(_products(segments, lag), self.size) for lag in self._lags)

    def peaks(self, pilot: int, prepared: tuple[np.ndarray, ...]) -> Peaks:
        segments, *spectra = prepared
        values = self.templates.pilots[pilot, : self.templates.ends[pilot]].astype(np.complex64)
        ranks = np.zeros((len(segments), self.hop), np.float32)
        for lag, spectrum in zip(self._lags, spectra, strict=True):
            matched = fft.fft(_products(values, lag), self.size).conj()
            ranks += power_of(fft.ifft(spectrum * matched, overwrite_x=True)[:, : self.hop])
        delays = ranks.reshape(len(segments), self.tiles, -1).argmax(axis=2)
        delays += self.tile * np.arange(self.tiles)
        size = 128 * fft.next_fast_len(-(-len(values) // 64))
        cfo = fft.fftfreq(size)
        inside = np.abs(cfo) <= self.templates.reach[pilot]
        found = np.zeros((3, *delays.shape))
        for row, windows in enumerate(sliding_window_view(segments, len(values), axis=1)):
            power = power_of(fft.fft(windows[delays[row]] * values.conj(), size))
            bands = power.reshape(self.tiles, -1, 128)
            scores = (bands / (bands.mean(axis=2, keepdims=True) + 1e-12)).reshape(power.shape)
            best = np.arange(self.tiles), (np.where(scores > 8, power, 0) * inside).argmax(axis=1)
            found[:, row] = scores[best], power[best], cfo[best[1]]
        return Peaks(found[0], found[1], found[2])


def _products(values: np.ndarray, lag: int) -> np.ndarray:
    return values[..., lag:] * values[..., :-lag].conj()


@lru_cache
def _averages(inputs: int, outputs: int, lead: int, width: int) -> np.ndarray:
    """A matrix whose column ``k`` averages ``width`` inputs from ``k + lead``, kept in bounds."""
    width = min(width, inputs)
    index = np.arange(inputs)[:, None] - np.clip(np.arange(outputs) + lead, 0, inputs - width)
    return (((index >= 0) & (index < width)) / width).astype(np.float32)
