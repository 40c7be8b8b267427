"""Finding the pilots in a long stream, when neither their start nor any offset is known.

Products of samples a fixed lag apart keep a pilot's pattern whatever its offset, so a few
correlations rank every start. The best-ranked are screened by periodogram, and the survivors are
accepted, and timed, by the share of their power that the joint estimator explains.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy.optimize import bisect
from scipy.special import rel_entr

from ..arrays import as_pilots, check_cfo_range, energy
from ..likelihood.search import default_search_sweeps, search_bins, search_size
from ..util.settings import check_number
from .reference import estimate
from .result import Found

# Faster than NumPy's in single precision; its annotations are those of a dispatcher.
fft: Any = scipy.fft

_LAGS = 12
_RANKED = 4
"""Starts that are screened in each half of a pilot's length."""
_FALSE_FRAMES = 1e-3
"""How many a whole stream of white noise may give."""
_NARROWBAND_CAP = 0.6
_BATCH_VALUES = 1 << 18


def find_frames(
    blocks: Iterable[tuple[int, np.ndarray]],
    shape: tuple[int, int],
    pilots: ArrayLike,
    *,
    cfo_range: float = 0.5,
    threshold: float | None = None,
) -> Found:
    """Search a stream of ``shape`` ``(antennas, samples)``.

    It comes as each block's start and samples, overlapping by one less than the pilots' length.
    """
    pilots = as_pilots(pilots)
    check_cfo_range(cfo_range)
    if threshold is None:
        threshold = default_threshold(pilots, cfo_range, *shape)
    finder = _Finder(pilots, cfo_range, check_number("the threshold", threshold, 1e-6, 1))
    found = [(first, *finder.search(block)) for first, block in blocks]
    starts = np.concatenate([first + starts for first, starts, _ in found])
    match = np.concatenate([match for *_, match in found])
    return Found(*finder.best_apart(starts, match), threshold)


def default_threshold(pilots: np.ndarray, cfo_range: float, antennas: int, samples: int) -> float:
    """The least match to accept: above noise, and higher for pilots that other signals resemble."""
    transmitters, length = pilots.shape
    offsets = 1 + 4 * cfo_range * length
    needed = transmitters * np.log(offsets) + np.log(samples / _FALSE_FRAMES) / antennas
    usual, top = transmitters / length, 0.99

    def margin(share: float) -> float:
        # Chernoff's bound on the beta law of the share of noise that lies in a subspace.
        return length * (rel_entr(usual, share) + rel_entr(1 - usual, 1 - share)) - needed

    white = float(np.asarray(bisect(margin, usual, top))) if margin(top) > 0 else top
    # Traffic with a pilot's own bandwidth has this many times fewer independent samples.
    spectra = np.abs(fft.fft(pilots, 2 * length)) ** 2
    crowding = ((spectra**2).mean(axis=1) / spectra.mean(axis=1) ** 2 - 1).mean()
    return max(white, min(float(crowding) * white, _NARROWBAND_CAP))


class _Finder:
    def __init__(self, pilots: np.ndarray, cfo_range: float, threshold: float) -> None:
        self.pilots = pilots / np.sqrt(energy(pilots))[:, None]
        self.cfo_range, self.threshold = cfo_range, threshold
        self.length = pilots.shape[1]
        self.size = max(256, 4 << (self.length - 1).bit_length())
        self.lags = _useful_lags(self.pilots)
        self.templates = [
            fft.fft(_lag_products(self.pilots, lag), self.size).conj().astype(np.complex64)
            for lag in self.lags
        ]

    def search(self, block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The starts and matches of the frames that lie wholly in ``[antennas, samples]``."""
        block = np.where(np.isfinite(block), block, 0)
        block /= np.abs(block).max() or 1.0
        windows = sliding_window_view(block, self.length, axis=1).swapaxes(0, 1)
        ranked = self._ranked(block)
        screened = self._each(self._screen, windows, ranked.ravel()).reshape(ranked.shape)
        floor = np.maximum(0.8 * self.threshold, 0.85 * screened.max(axis=1, keepdims=True))
        starts = np.unique(ranked[screened >= floor])
        match = self._each(self._match, windows, starts)
        close = match >= 0.8 * self.threshold
        starts, match = self._climb(windows, *self.best_apart(starts[close], match[close], 0.5))
        return starts[match >= self.threshold], match[match >= self.threshold]

    def best_apart(
        self, starts: np.ndarray, match: np.ndarray, spacing: float = 15 / 16
    ) -> tuple[np.ndarray, np.ndarray]:
        """The starts that have no better match within ``spacing`` pilot lengths."""
        order = np.argsort(starts)
        starts, match, reach = starts[order], match[order], int(spacing * self.length)
        lows = np.searchsorted(starts, starts - reach, "right")
        highs = np.searchsorted(starts, starts + reach, "left")
        kept = np.zeros(len(starts), bool)
        for index in np.argsort(-match, kind="stable"):
            kept[index] = not kept[lows[index] : highs[index]].any()
        return starts[kept], match[kept]

    def _ranked(self, block: np.ndarray) -> np.ndarray:
        """``[stretches, few]``: the likeliest starts in each half of a pilot's length."""
        count, hop = block.shape[1] - self.length + 1, self.size - self.length + 1
        pieces = -(-count // hop)
        score = np.zeros((pieces, hop), np.float32)
        for row in block:
            # Phase alone, so that a strong burst does not outrank a weak frame beside it.
            phase = np.pad(np.sign(row).astype(np.complex64), (0, 2 * self.size))
            for lag, templates in zip(self.lags, self.templates, strict=True):
                products = sliding_window_view(_lag_products(phase, lag), self.size)
                spectra = fft.fft(products[::hop][:pieces])
                for template in templates:
                    sums = fft.ifft(spectra * template, overwrite_x=True)[:, :hop]
                    score += sums.real**2 + sums.imag**2
        stretch = max(_RANKED, self.length // 2)
        padded = np.pad(score.ravel()[:count], (0, -count % stretch), constant_values=-1)
        best = np.argpartition(padded.reshape(-1, stretch), -_RANKED, axis=1)[:, -_RANKED:]
        return np.minimum(best + stretch * np.arange(len(best))[:, None], count - 1)

    def _screen(self, frames: np.ndarray) -> np.ndarray:
        """The match if each link took its periodogram's peak, with nothing cancelled."""
        size, reach = search_size(self.length), search_bins(self.length, self.cfo_range)
        unit = (frames / np.sqrt(np.maximum(energy(frames), 1e-300))[..., None]).astype("c8")
        share = np.zeros(frames.shape[:2])
        for pilot in self.pilots.conj().astype("c8"):
            spectrum = np.abs(fft.fft(unit * pilot, size))
            spectrum[..., reach + 1 : size - reach] = 0
            share += spectrum.max(axis=-1) ** 2
        return np.maximum(share.mean(axis=1), _combined(1 - share, share > 0))

    def _match(self, frames: np.ndarray) -> np.ndarray:
        sweeps = default_search_sweeps(len(self.pilots)) + 3
        fit = estimate(
            frames, self.pilots, cfo_range=self.cfo_range, max_sweeps=sweeps, tolerance=0.1
        )
        power = energy(frames) / self.length
        return _combined(fit.residual_power / np.maximum(power, 1e-300), power > 0)

    def _climb(
        self, windows: np.ndarray, starts: np.ndarray, match: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Move each start to its best match: oversampled and periodic pilots have broad peaks."""
        steps = 1 << np.arange(max(1, self.length.bit_length() - 2))
        steps = np.concatenate([-steps, steps])
        moving = np.arange(len(starts))
        while len(moving):
            tried = np.clip(starts[moving, None] + steps, 0, len(windows) - 1)
            screened = self._each(self._screen, windows, tried.ravel()).reshape(tried.shape)
            here = self._each(self._screen, windows, starts[moving])
            hopeful = screened >= 0.8 * here[:, None]
            matches = np.zeros(tried.shape)
            matches[hopeful] = self._each(self._match, windows, tried[hopeful])
            better = matches.max(axis=1) > match[moving] + 1e-9
            moving, column = moving[better], matches[better].argmax(axis=1)
            starts[moving], match[moving] = tried[better, column], matches[better, column]
        return starts, match

    @staticmethod
    def _each(
        measure: Callable[[np.ndarray], np.ndarray], windows: np.ndarray, starts: np.ndarray
    ) -> np.ndarray:
        size = max(1, _BATCH_VALUES // windows[0].size)
        parts = [measure(windows[starts[n : n + size]]) for n in range(0, len(starts), size)]
        return np.concatenate([np.zeros(0), *parts])


def _combined(unexplained: np.ndarray, live: np.ndarray) -> np.ndarray:
    """One share for all antennas: by the geometric mean, as each has its own noise level."""
    logs = np.log(np.clip(unexplained, 1e-12, 1)) * live
    return 1 - np.exp(logs.sum(axis=1) / np.maximum(live.sum(axis=1), 1))


def _lag_products(values: np.ndarray, lag: int) -> np.ndarray:
    return values[..., lag:] * values[..., :-lag].conj()


def _useful_lags(pilots: np.ndarray) -> np.ndarray:
    """Lags spread over those at which the pilots overlap themselves well; some have gaps."""
    length = pilots.shape[1]
    overlap = fft.irfft(np.abs(fft.rfft(np.abs(pilots) ** 2, 2 * length)) ** 2).sum(axis=0)
    lags = 1 + np.flatnonzero(overlap[1:length] >= 0.6 * overlap[1:length].max())
    return np.unique(lags[np.linspace(0, len(lags) - 1, _LAGS).round().astype(int)])
