"""The search over delay and offset together, for one pilot in one frame."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import wrap_cycles
from .basis import MARGIN, PilotBank, fft
from .noise import Noise

_CHUNK_CELLS = 1 << 18
_OVERSAMPLING = 2
_POLISHED = 48


class Peak(NamedTuple):
    """A place on the surface, and the weighted energy that the pilot explains there."""

    energy: float
    delay: float
    cfo: float


def cells(length: int, span: float, step: float, cfo_range: float) -> tuple[float, float]:
    """The work of a search over ``span`` samples of delay: by delay, and by offset."""
    by_delay = (span / step + 1) * _OVERSAMPLING * length
    bins = 2 * cfo_range * _OVERSAMPLING * (length + span) + 1
    return by_delay, min(bins, 2 * cfo_range * _OVERSAMPLING * length * 2 + 1) * (
        length + span
    ) / min(step, 1)


def correlations(
    samples: np.ndarray, template: np.ndarray, lags: np.ndarray, cfo_range: float
) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
    """The energy of a template's correlation with the samples, at rising ``lags`` and all offsets.

    It comes in chunks: which lags, their offsets, and the energies as ``[lags, offsets]``. A wide
    range takes an FFT for each lag, and a narrow one an FFT for each offset.
    """
    length, span = len(template), int(lags[-1] - lags[0])
    before = max(-int(lags[0]), 0)
    padded = np.zeros(before + max(lags[-1] + length, len(samples)), np.complex64)
    padded[before : before + len(samples)] = samples
    window = padded[lags[0] + before : lags[-1] + before + length]
    template, lags = template.astype(np.complex64), lags - lags[0]
    by_delay, by_offset = cells(length, span, max(span, 1) / len(lags), cfo_range)
    if by_delay < by_offset:
        # A very large search gives up a decibel between its bins, for a third more speed.
        size = fft.next_fast_len(
            3 * length // 2 if _workers(by_delay) < 0 else _OVERSAMPLING * length
        )
        cfo = fft.fftfreq(size)
        kept = (
            np.flatnonzero(np.abs(cfo) <= cfo_range + 0.5 / size)
            if cfo_range < 0.5
            else slice(None)
        )
        windows, count = (
            np.lib.stride_tricks.sliding_window_view(window, length),
            max(_CHUNK_CELLS // size, 1),
        )
        for chunk in (slice(first, first + count) for first in range(0, len(lags), count)):
            products = np.zeros((len(lags[chunk]), size), np.complex64)
            np.multiply(windows[lags[chunk]], template.conj(), out=products[:, :length])
            sums = fft.fft(products, overwrite_x=True, workers=_workers(by_delay))
            yield chunk, cfo[kept], _power(sums[:, kept])
        return
    size = fft.next_fast_len(max(len(window), _OVERSAMPLING * length))
    stride = size // (_OVERSAMPLING * length)
    reach = math.floor(cfo_range * size / stride + 0.5)
    shifts, spectrum = np.arange(-reach, reach + 1) * stride, fft.fft(window, size)
    rolled = np.lib.stride_tricks.sliding_window_view(np.tile(spectrum, 2), size)
    matched, count = fft.fft(template, size).conj(), max(_CHUNK_CELLS // size, 1)
    for chunk in (shifts[first : first + count] for first in range(0, len(shifts), count)):
        sums = fft.ifft(rolled[chunk % size] * matched, workers=_workers(by_offset))
        yield slice(None), chunk / size, _power(sums[:, lags]).T


def _workers(work: float) -> int:
    return -1 if work > 64 * _CHUNK_CELLS else 1


def _power(values: np.ndarray) -> np.ndarray:
    """The squared magnitudes, for which ``values`` is overwritten."""
    parts = np.ascontiguousarray(values).view(np.real(values).dtype)
    np.square(parts, out=parts)
    return parts[..., ::2] + parts[..., 1::2]


class Surface:
    """The energy that a pilot explains at each delay and offset, under a model of the noise."""

    def __init__(self, bank: PilotBank, pilot: int, samples: np.ndarray, noise: Noise) -> None:
        self._bank, self._pilot, self._noise = bank, pilot, noise
        self._weighted = noise.weigh(samples)

    def peaks(
        self, low: float, high: float, cfo_range: float, *, through: float = 0.0, part: int = 0
    ) -> list[Peak]:
        """The best offset at each promising delay from ``low`` to ``high``, highest first.

        The grid of delays passes ``through`` the present estimate. With ``part``, only that many
        samples of the pilot are searched for, and the whole pilot then judges what was found.
        """
        step = self._bank.steps[self._pilot]
        first, last = (
            math.floor((low - through) / step + 0.5),
            math.floor((high - through) / step + 0.5),
        )
        delays = through + step * np.arange(first, last + 1)
        height, cfo = self._best_offsets(delays, cfo_range, part)
        ranked = np.argsort(-height)
        ranked = ranked[height[ranked] >= 0.5 * height.max()]
        # Along a ridge, as of a Zadoff-Chu sequence, the next sweep can climb on from here.
        beside = ranked[_POLISHED:][
            np.abs(delays[ranked[_POLISHED:]] - through) <= 2.5 * max(step, 1)
        ]
        chosen = np.concatenate([ranked[:_POLISHED], beside])
        lobe = 1 / (part or self._bank.lengths[self._pilot])
        return sorted(self._polished(delays[chosen], cfo[chosen], lobe), reverse=True)

    def peaks_at(self, delay: float, count: int = 3) -> list[Peak]:
        """The highest peaks at one delay, over all offsets, best first."""
        spectrum = self._spectra(np.array([delay]))
        row = spectrum[0]
        tops = np.flatnonzero((row > np.roll(row, 1)) & (row >= np.roll(row, -1)))
        tops = tops[np.argsort(-row[tops])[:count]]
        return list(_vertices(spectrum, np.zeros_like(tops), tops, np.full(len(tops), delay)))

    def _spectral_gain(self, cfo: np.ndarray) -> np.ndarray:
        return self._noise.spectral_gain(self._bank.autocorrelation[self._pilot], cfo)

    def _best_offsets(
        self, delays: np.ndarray, cfo_range: float, part: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The highest energy at each delay, and the offset at which it lies."""
        height, best = np.zeros(len(delays)), np.zeros(len(delays))
        phases = 2 if self._bank.steps[self._pilot] < 1 and len(delays) > 1 else 1
        whole = np.floor(delays + 1e-6).astype(np.int64)
        templates = self._bank.fractional(self._pilot, (delays - whole)[:phases])
        skipped = (templates.shape[1] - part) // 2 if part else 0
        samples = self._weighted / (np.abs(self._weighted).max() or 1.0)
        for phase, template in enumerate(templates / np.sqrt(self._bank.energy[self._pilot])):
            template = template[skipped : skipped + part] if part else template
            lags = whole[phase::phases] + skipped - MARGIN
            heights, offsets = height[phase::phases], best[phase::phases]
            for rows, cfo, power in correlations(samples, template, lags, cfo_range):
                if not self._noise.is_white:
                    power /= self._spectral_gain(cfo).astype(np.float32)
                top = power.argmax(axis=1)
                found = power[np.arange(len(top)), top]
                offsets[rows] = np.where(found > heights[rows], cfo[top], offsets[rows])
                heights[rows] = np.maximum(found, heights[rows])
            heights /= self._energy_seen(template, lags)
        return height, best

    def _energy_seen(self, template: np.ndarray, lags: np.ndarray) -> np.ndarray:
        """The template's weighted energy within the frame, at each lag."""
        size, weights = self._bank.size + 2 * MARGIN, self._noise.weights**2
        size = fft.next_fast_len(size, real=True)
        spectrum = fft.rfft(weights, size) * fft.rfft(np.abs(template) ** 2, size).conj()
        seen = fft.irfft(spectrum, size)
        return np.maximum(seen[lags % size], 0.05 * seen.max() + np.finfo(float).tiny)

    def _spectra(self, delays: np.ndarray) -> np.ndarray:
        """The energy explained at these delays, on a fine grid of all offsets."""
        templates = self._bank.delayed_many(self._pilot, delays)
        size = fft.next_fast_len(4 * self._bank.frame)
        seen = np.abs(templates) ** 2 @ self._noise.weights**2 + np.finfo(float).tiny
        power = _power(fft.fft(self._weighted * templates.conj(), size)) / seen[:, None]
        return power if self._noise.is_white else power / self._spectral_gain(fft.fftfreq(size))

    def _polished(self, delays: np.ndarray, cfo: np.ndarray, lobe: float) -> Iterator[Peak]:
        count = max(_CHUNK_CELLS // (4 * self._bank.frame), 1)
        for chunk in (slice(first, first + count) for first in range(0, len(delays), count)):
            spectra = self._spectra(delays[chunk])
            rows, size = np.arange(len(spectra)), spectra.shape[1]
            reach = math.ceil(lobe * size / 2)
            near = (
                np.rint(cfo[chunk] * size).astype(int)[:, None] + np.arange(-reach, reach + 1)
            ) % size
            yield from _vertices(
                spectra,
                rows,
                near[rows, spectra[rows[:, None], near].argmax(axis=1)],
                delays[chunk],
            )


def _vertices(
    spectra: np.ndarray, rows: np.ndarray, bins: np.ndarray, delays: np.ndarray
) -> Iterator[Peak]:
    """The peaks near these bins, by a parabola through the magnitudes of three."""
    size = spectra.shape[1]
    low, top, high = (np.sqrt(spectra[rows, (bins + side) % size]) for side in (-1, 0, 1))
    shift = np.clip((high - low) / np.maximum(2 * (2 * top - low - high), 1e-300), -0.5, 0.5)
    heights = (top + shift * (high - low) / 4) ** 2
    return map(Peak, heights.tolist(), delays.tolist(), wrap_cycles((bins + shift) / size).tolist())
