"""The arrivals in one block of one antenna, and the residual that they leave.

Every step works on many arrivals at once, in batches whose members do not overlap.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from ..arrays import energy, wrap_cycles
from ..links.basis import fft
from .templates import Templates, phasors, power_of

PLACE = np.dtype(
    [("pilot", int), ("time", float), ("cfo", float), ("gain", complex), ("aligned", bool)]
)
"""An arrival. One that is ``aligned`` was placed with the others of its frame, and stays there."""
_BATCH_VALUES = 1 << 17
_MOST_HOPS, _COMPARED = 12, 7
_KNEE, _LOUD = 4.0, 8.0
# A fit has settled when it gains less than this log-likelihood.
_MOST_SWEEPS, _SETTLED = 6, 8.0


class Arrivals:
    """Pilots fitted to ``residual``, which is changed in place and must be padded with zeros.

    A gain is that of the unit template, with the offset's phase counted from its window's start.
    """

    def __init__(self, templates: Templates, residual: np.ndarray) -> None:
        self.templates, self.residual = templates, residual
        self.places = np.zeros(0, PLACE)
        self._windows = sliding_window_view(residual, templates.window, writeable=True)
        self._time = np.arange(templates.window)
        envelopes = np.zeros((len(templates), templates.window))
        envelopes[:, templates.margin :][:, : templates.length] = power_of(templates.pilots)
        envelopes = uniform_filter1d(envelopes, templates.piece)
        self._active = envelopes > 0.2 * envelopes.max(axis=1, keepdims=True)
        self._inverse = np.linalg.inv(templates.information)

    def anchors(self, places: np.ndarray) -> np.ndarray:
        """The first sample of each place's window."""
        return np.rint(places["time"]).astype(int) - self.templates.margin

    def windows(self, places: np.ndarray) -> np.ndarray:
        """A copy of the residual in each place's window."""
        return self._windows[self.anchors(places)]

    def shapes(self, places: np.ndarray) -> np.ndarray:
        """Each place's waveform in its window, for a gain of 1."""
        return fft.ifft(self._spectra(places), overwrite_x=True) * self._turning(places)

    def weights(self, pilots: np.ndarray, windows: np.ndarray) -> np.ndarray:
        """1 for each sample, but less where a burst is far louder than most of the window."""
        templates, active = self.templates, self._active[pilots]
        powers = uniform_filter1d(power_of(windows).astype(float), templates.piece)
        ordered = np.sort(np.where(active, powers, np.inf), axis=1)
        usual = ordered[np.arange(len(pilots)), active.sum(axis=1) // 2][:, None]
        limit = _LOUD * usual + 1e-13 * powers.max(axis=1, keepdims=True) + 1e-60
        return np.where(powers > limit, limit / (_LOUD * np.maximum(powers, limit)), 1).astype("f4")

    def _spectra(self, places: np.ndarray) -> np.ndarray:
        delays = places["time"] - self.anchors(places)
        ramps = phasors(-delays[:, None] * self.templates.frequency)
        return self.templates.spectra[places["pilot"]] * ramps

    def _turning(self, places: np.ndarray) -> np.ndarray:
        return phasors(places["cfo"][:, None] * self._time)

    def batches(self, index: np.ndarray) -> Iterator[np.ndarray]:
        """The arrivals in batches that cannot touch each other, the stronger ones earlier."""
        if not len(index):
            return
        times, reach = self.places["time"][index], 1.5 * self.templates.window
        ranks = np.argsort(np.argsort(-np.abs(self.places["gain"][index]), kind="stable"))
        order = np.argsort(times, kind="stable")
        index, times, ranks = index[order], times[order], ranks[order]
        size = max(_BATCH_VALUES // self.templates.window, 1)
        lows, highs = (np.searchsorted(times, times + each).tolist() for each in (-reach, reach))
        colours = [-1] * len(index)
        for each in np.argsort(ranks).tolist():
            taken = set(colours[lows[each] : highs[each]])
            colours[each] = next(k for k in range(len(taken) + 1) if k not in taken)
        for colour in range(max(colours) + 1):
            chosen = index[np.equal(colours, colour)]
            yield from np.split(chosen, range(size, len(chosen), size))

    def near(self, times: np.ndarray, reach: float) -> np.ndarray:
        """The arrivals within ``reach`` of any of these times."""
        times, own = np.sort(times), self.places["time"]
        return np.flatnonzero(
            np.searchsorted(times, own - reach) < np.searchsorted(times, own + reach)
        )

    def add(self, places: np.ndarray) -> np.ndarray:
        """Fit and cancel new arrivals, those with the greater ``gain`` first. Gives their index."""
        index = len(self.places) + np.arange(len(places))
        self.places = np.concatenate([self.places, places])
        for batch in self.batches(index):
            self._fit(batch, search=True)
        return index

    def refit(self, index: np.ndarray) -> None:
        """Fit these arrivals again and again, each with the others cancelled, until they settle."""
        for sweep in range(_MOST_SWEEPS):
            moved = [np.zeros(0)]
            for batch in self.batches(index):
                places = self.places[batch]
                before = energy(self.windows(places))
                self._put_back(places)
                self._fit(batch, search=self.templates.is_ambiguous and sweep < 2)
                gained = before - energy(self.windows(places))
                moved.append(places["time"][gained * self.templates.window > _SETTLED * before])
            if not len(index):
                return
            index = np.intersect1d(index, self.near(np.concatenate(moved), self.templates.length))

    def remove(self, index: np.ndarray) -> None:
        """Put these arrivals back into the residual, and forget them."""
        for batch in self.batches(index):
            self._put_back(self.places[batch])
        self.places = np.delete(self.places, index)

    def insert(self, places: np.ndarray) -> None:
        """Cancel arrivals whose gains are known."""
        index = len(self.places) + np.arange(len(places))
        self.places = np.concatenate([self.places, places])
        for batch in self.batches(index):
            self._put_back(self.places[batch], -1)

    def _put_back(self, places: np.ndarray, sign: int = 1) -> None:
        gains = (sign * places["gain"]).astype(np.complex64)
        self._windows[self.anchors(places)] += gains[:, None] * self.shapes(places)

    def _fit(self, batch: np.ndarray, *, search: bool) -> None:
        places = self.places[batch]
        if search:
            self._best_delay(places)
            self._step(places)
            if self.templates.is_ambiguous:
                self._hop(places)
        self._step(places)
        shapes, anchors = self.shapes(places), self.anchors(places)
        windows = self._windows[anchors]
        weighted = shapes * self.weights(places["pilot"], windows)
        places["gain"] = gains = np.vecdot(weighted, windows) / np.vecdot(weighted, shapes).real
        # A hop may have brought two windows together, and an indexed update would lose one.
        for anchor, signal in zip(anchors.tolist(), gains[:, None] * shapes, strict=True):
            self._windows[anchor] -= signal
        self.places[batch] = places

    def _move(self, places: np.ndarray, delay: np.ndarray, cfo: np.ndarray | float) -> None:
        templates = self.templates
        last = len(self.residual) - templates.window - 1
        times = places["time"] + np.where(places["aligned"], 0, delay)
        places["time"] = np.clip(times, templates.margin, last)
        places["cfo"] = wrap_cycles(places["cfo"] + cfo)

    def _best_delay(self, places: np.ndarray) -> None:
        """Move by whole samples to the best delay within the margin."""
        samples = self.windows(places) * self._turning(places).conj()
        spectra = fft.fft(samples * self.weights(places["pilot"], samples), overwrite_x=True)
        lags = np.arange(2 - self.templates.margin, self.templates.margin - 1)
        sums = fft.ifft(spectra * self._spectra(places).conj(), overwrite_x=True)[:, lags]
        self._move(places, lags[np.abs(sums).argmax(axis=1)], 0.0)

    def _step(self, places: np.ndarray) -> None:
        """A Gauss-Newton step in delay and offset together."""
        templates, pilots, spectra = self.templates, places["pilot"], self._spectra(places)
        samples = self.windows(places) * self._turning(places).conj()
        shapes, slopes = fft.ifft([spectra, spectra * templates.frequency.astype(np.float32)])
        weights = self.weights(pilots, samples)
        held = np.vecdot(weights, power_of(shapes))
        gains = np.vecdot(shapes, samples * weights) / held
        left, scale = (
            (samples - gains[:, None] * shapes) * weights,
            gains.astype(complex) * held + 1e-30,
        )
        by_delay = np.vecdot(slopes, left) / scale
        by_cfo = (left * shapes.conj()) @ self._time.astype(np.complex64) / scale
        gradient = 2 * np.pi * np.stack([-by_delay.imag * ~places["aligned"], by_cfo.imag], axis=1)
        steps = np.matvec(self._inverse[pilots], gradient)
        alone = gradient[:, 1] / templates.information[pilots, 1, 1]
        steps[:, 1] = np.where(places["aligned"], alone, steps[:, 1])
        # No step goes further than the peak is wide.
        sizes = np.sqrt(np.abs(np.vecdot(steps, gradient)))
        steps /= np.maximum(np.maximum(sizes / 0.8, np.abs(steps[:, 0]) / templates.margin), 1)[
            :, None
        ]
        self._move(places, *steps.T)

    def _hop(self, places: np.ndarray) -> None:
        """Climb from sidelobe to sidelobe of an ambiguous pilot, to the best inside the range."""
        for pilot, sidelobes in enumerate(self.templates.sidelobes):
            moving = np.flatnonzero((places["pilot"] == pilot) & ~places["aligned"])
            lags, offsets = (np.array(each) for each in zip((0, 0.0), *sidelobes, strict=True))
            size = max(_BATCH_VALUES // (len(lags) * self.templates.window), 1)
            for _ in range(_MOST_HOPS):
                if not len(moving) or not sidelobes:
                    break
                some, turning = places[moving], phasors(-offsets[:, None] * self._time)
                parts = np.split(some, range(size, len(some), size))
                best = np.concatenate([self._best(each, lags, offsets, turning) for each in parts])
                self._move(some, lags[best], offsets[best])
                places[moving], moving = some, moving[best > 0]

    def _best(
        self, places: np.ndarray, lags: np.ndarray, offsets: np.ndarray, turning: np.ndarray
    ) -> np.ndarray:
        """Which of these moves suits each place best. The first of them is to stay."""
        shapes, rows = self.shapes(places)[:, None], np.arange(len(places))[:, None]
        anchors = np.clip(self.anchors(places)[:, None] + lags, 0, len(self._windows) - 1)
        windows = self._windows[anchors] * turning
        gains = np.vecdot(shapes, windows)
        reach = self.templates.reach[places["pilot"], None]
        cfo = wrap_cycles(places["cfo"][:, None] + offsets)
        beyond = np.abs(cfo) > reach
        ranked = np.argsort(np.where(beyond, 0, -np.abs(gains))[:, 1:], axis=1)
        tried = np.column_stack([0 * rows, 1 + ranked[:, :_COMPARED]])
        windows = windows[rows, tried]
        left = power_of(windows - gains[rows, tried, None] * shapes)
        knee = knee_of(left[:, :2], power_of(windows[:, :2])).min(axis=1)[:, None, None]
        merit = misfit(power_of(windows), knee) - misfit(left, knee)
        merit -= surprise(cfo[rows, tried], self.templates.length)
        return tried[rows[:, 0], np.where(beyond[rows, tried], -np.inf, merit).argmax(axis=1)]


def misfit(powers: np.ndarray, knee: np.ndarray) -> np.ndarray:
    """The negative log-likelihood of samples of these powers, in noise with heavy tails.

    Ambiguous pilots are timed by their ends, where a payload begins. Least squares would let a few
    of its loud samples outweigh all that the quiet ones say.
    """
    return _KNEE * np.log(powers + knee).sum(axis=-1, dtype=float)


def surprise(cfo: np.ndarray, length: int) -> np.ndarray:
    """The negative log of a prior that likes every decade of offsets equally. It breaks ties."""
    return np.log1p(np.abs(cfo) * length)


def knee_of(left: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """The power above which :func:`misfit` distrusts a sample, from a fit's residual."""
    return _KNEE * np.median(left, axis=-1) + 1e-3 * whole.mean(axis=-1) + 1e-30
