"""The search of a recording's whole band for preambles, at any offset.

A recording that is wider than the channel is split into overlapping sub-bands as wide as the
channel, so that packets on other channels do not hide each other. In each one, cheap lag
correlations propose places, and the matched filter gives their whole offsets.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import fft

from ...arrays import wrap_cycles
from ...util.progress import progress_bar
from ..config import OfdmConfig
from ..source import SampleSource, cut, finite
from .matcher import Matcher

SIGHTING = np.dtype([("start", "i8"), ("cfo", "f8"), ("margin", "f8")])
"""A likely packet, in the recording's samples, and how much more it explains than its rival."""

_BANDS_PER_CHANNEL = 4
_OWN_OFFSETS = 0.2
"""A sub-band answers for offsets this close to its centre, in channel widths."""
_OCCUPIED = 0.85
"""Packets closer than this many channel widths overlap in frequency."""
_LEAST_CONTRAST = 0.2
_BLOCK, _MOST_BLOCK = 1 << 15, 1 << 18


class Survey:
    """Finds the preambles of a recording that has ``ratio`` samples for each of theirs."""

    def __init__(self, config: OfdmConfig, matcher: Matcher, ratio: float) -> None:
        self._config, self._matcher, self._ratio = config, matcher, ratio
        first = config.preamble.fields[0]
        self._step = max(min(first.pairs - config.agc_samples, 2 * first.period) // 4, 1)
        self._before = matcher.reach + 32
        self._after = max(config.preamble.length, first.end + first.length) + matcher.size

    def __call__(
        self,
        source: SampleSource,
        frame: int,
        antennas: np.ndarray,
        *,
        known: np.ndarray,
        marked: np.ndarray | None = None,
    ) -> np.ndarray:
        """The frame's :data:`SIGHTING` records, in order, on the antennas that are true.

        Places near the ``known`` starts, which are sorted, are passed over. With ``marked`` starts
        there is no search in time, and each one gets its likeliest offset.
        """
        ratio, found = self._ratio, [np.zeros(0, SIGHTING)]
        earliest = -round(self._config.preamble.fields[0].end * ratio)
        margins = self._before + self._after
        size = max(min(_BLOCK, int(_MOST_BLOCK / ratio)), 4 * margins)
        size = fft.next_fast_len(min(size, int((source.samples - earliest) / ratio) + margins + 2))
        assert size
        length, hop = round(size * ratio), int((size - margins) * ratio)
        with progress_bar(source.samples - earliest, "Channels", "sample") as bar:
            bar.unit_scale = True
            for low in range(earliest, source.samples, hop):
                origin = low - round(self._before * ratio)
                given = None if marked is None else marked[(low <= marked) & (marked < low + hop)]
                if given is None or len(given):
                    block = finite(cut(source, frame, np.array([origin]), length)[0, antennas])
                    for centre, band in _sub_bands(block, size):
                        found.append(
                            self._search(band, centre, origin, length / size, known, given)
                        )
                bar.update(hop)
        sightings = np.concatenate(found)
        if marked is None:
            return _strongest(sightings, self._config.preamble.length * ratio / 2, ratio)
        unseen = np.zeros(len(marked), SIGHTING)
        unseen["start"], unseen["margin"] = marked, -1
        return _strongest(np.concatenate([sightings, unseen]), 0.5, 0)

    def _search(
        self,
        band: np.ndarray,
        centre: float,
        origin: int,
        scale: float,
        known: np.ndarray,
        given: np.ndarray | None,
    ) -> np.ndarray:
        """The sightings in one sub-band, whose sample ``n`` lies at ``origin + n * scale``."""
        matcher, step = self._matcher, self._step
        score, turns = self._repetition(band)
        if given is None:
            steps = _peaks(score.max(axis=0), matcher.reach // step)
            # Blocks overlap by a step, so that a peak on their border is in one of them.
            steps = steps[steps * step >= self._before - step]
            steps = steps[steps * step <= band.shape[1] - self._after + step]
            apart = distance_to(known, origin + steps * step * scale)
            steps = steps[apart > self._config.preamble.length * scale / 2]
        else:
            steps = np.round((given - origin) / scale / step).astype(np.int64)
        sightings = np.zeros(len(steps), SIGHTING)
        if not len(steps):
            return sightings
        antenna = (score if given is None else np.abs(turns[-1][0]))[:, steps].argmax(axis=0)
        cfo = np.zeros(len(steps))
        for lagged, period in turns:
            cfo += (
                wrap_cycles(np.angle(lagged[antenna, steps]) / (2 * np.pi) - cfo * period) / period
            )
        places = steps[:, None] * step + matcher.first + np.arange(matcher.size)
        matches = matcher(band.take(places, axis=1, mode="clip").transpose(1, 0, 2), cfo)
        starts = np.round(origin + (steps * step + matches["late"]) * scale)
        sightings["start"] = starts if given is None else given
        sightings["cfo"] = wrap_cycles(centre + matches["cfo"] / scale)
        sightings["margin"] = matches["share"] - matches["rival"]
        own = (np.abs(matches["cfo"]) <= _OWN_OFFSETS) | (self._ratio == 1)
        return sightings[own & (matches["share"] >= 0.8 * matcher.least_share)]

    def _repetition(self, band: np.ndarray) -> tuple[np.ndarray, list[tuple[np.ndarray, int]]]:
        """For a preamble at each step, a score; and the lag correlations, with their periods."""
        fields, step, lost = self._config.preamble.fields, self._step, self._config.agc_samples
        first, last = fields[0], fields[-1]
        # Taking out each period's mean removes DC, and leaves repeated training repeated.
        periods = band[:, : band.shape[1] // first.period * first.period]
        periods = periods.reshape(len(band), -1, first.period)
        ones = np.full(first.period, 1 / first.period, np.float32)
        samples = (periods - (periods @ ones)[..., None]).reshape(len(band), -1)
        totals = {
            lag: _running_products(samples, lag, step) for lag in {0, first.period, last.period}
        }
        energy = np.real(totals[0])
        count = (band.shape[1] - self._after) // step + self._matcher.reach // step + 2

        def between(total: np.ndarray, start: int, length: int) -> np.ndarray:
            low, span = round(start / step), max(round(length / step), 1)
            return (total[:, low + span :][:, :count] - total[:, low:][:, :count]) / span

        def correlation(start: int, pairs: int, period: int) -> np.ndarray:
            # The floor keeps the running sums' rounding errors from passing for a signal.
            power = between(energy, start, pairs + period) + 1e-13 * energy[:, -1:] + 1e-300
            return between(totals[period], start, pairs) / power

        spans = [(first, lost)] + [(last, 0)] * (last is not first)
        turns, score = [], -np.abs(correlation(first.end, first.pairs, first.period))
        passed = np.ones(score.shape, bool)
        for field, skipped in spans:
            lagged = correlation(field.start + skipped, field.pairs - skipped, field.period)
            turns.append((-lagged if field.inverted else lagged, field.period))
            size = np.abs(lagged)
            score += size
            passed &= size >= min(max(math.sqrt(5 / (field.pairs - skipped)), 0.4), 0.6)
            # A carrier goes on repeating after the first field, and a preamble does not.
            passed &= score >= _LEAST_CONTRAST
        return np.where(passed, score, 0), turns


def distance_to(known: np.ndarray, places: np.ndarray) -> np.ndarray:
    """How far each place is from the nearest of the ``known`` ones, which are sorted."""
    if not len(known):
        return np.full(len(places), np.inf)
    after = np.searchsorted(known, places)
    return np.abs(known.take([after - 1, after], mode="clip") - places).min(axis=0)


def _sub_bands(block: np.ndarray, size: int) -> Iterator[tuple[float, np.ndarray]]:
    """Each sub-band's centre in cycles per sample, and its ``[antennas, size]`` samples."""
    length = block.shape[1]
    block = block - block.mean(axis=1, keepdims=True)
    peak = np.abs(block.view(float)).max(axis=1, keepdims=True)
    block = (block * (1 / np.where(peak > 0, peak, 1))).astype(np.complex64)
    if length == size:
        yield 0.0, block
        return
    bins = np.round(fft.fftfreq(size, 1 / size)).astype(np.int64)
    spectrum = np.asarray(fft.fft(block))
    # Away from a sub-band's centre, DC would be a carrier.
    spectrum[:, bins] *= 1 - np.exp(-((64 * bins / size) ** 2))
    taper = np.sin(np.pi / 2 * np.clip((0.47 - np.abs(bins) / size) / 0.07, 0, 1)) ** 2
    taper, count = taper.astype(np.float32), math.ceil(_BANDS_PER_CHANNEL * length / size - 0.01)
    for k in range(count):
        centre = round(k * length / count)
        band = spectrum.take(centre + bins, axis=1, mode="wrap") * taper
        yield centre / length, np.asarray(fft.ifft(band, overwrite_x=True))


def _running_products(samples: np.ndarray, lag: int, step: int) -> np.ndarray:
    """``sum conj(y[n]) y[n + lag]`` over all ``n`` before each multiple of ``step``."""
    count = (samples.shape[1] - lag) // step
    early, late = (samples[:, k:][:, : count * step].reshape(-1, count, step) for k in (0, lag))
    total = np.zeros((len(samples), count + 1), complex)
    np.cumsum(np.vecdot(early, late), axis=1, dtype=complex, out=total[:, 1:])
    return total


def _peaks(score: np.ndarray, radius: int) -> np.ndarray:
    """The places whose score is above zero, and the highest within ``radius``."""
    places = np.flatnonzero(score)
    around = score.take(places[:, None] + np.arange(-radius, radius + 1), mode="clip")
    return places[score[places] >= around.max(axis=1, initial=0)]


def _strongest(sightings: np.ndarray, samples: float, ratio: float) -> np.ndarray:
    """The sightings that no clearer one overlaps both in time and in frequency."""
    sightings = np.sort(sightings, order="start")
    starts, kept = sightings["start"].copy(), np.zeros(len(sightings), bool)
    lows, highs = np.searchsorted(starts, [starts - samples, starts + samples])
    for k in np.argsort(-sightings["margin"], kind="stable"):
        near = slice(lows[k], highs[k])
        apart = wrap_cycles(sightings["cfo"][near][kept[near]] - sightings["cfo"][k])
        kept[k] = (np.abs(apart) * ratio >= _OCCUPIED).all()
    return sightings[kept]
