"""Successive cancellation in one block of one antenna.

Each round fits and cancels the peaks that dominate their surroundings, and scans there again. The
bar for this is low, since links that overlap mask each other until all are cancelled. Those that
then do not stand out are put back.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import energy, wrap_cycles
from .aligned import try_aligned
from .arrivals import PLACE, Arrivals
from .evidence import log_likelihood, weigh
from .levels import Levels
from .scan import Peaks, Scan

Map = Callable[[Callable[[int], Peaks], range], Iterable[Peaks]]

# The scan sees nothing louder than this many times the quiet samples' power.
_LOUD = 4.0
# How often the search resumes after frames of steady pilots are aligned.
_STRADDLED = 2
_BATCH_VALUES = 1 << 17


class Pursued(NamedTuple):
    """Arrivals with their evidence: those that were kept, and those that were put back."""

    places: np.ndarray
    evidence: np.ndarray
    kept: np.ndarray


class Pursuit:
    """The search of ``residual``, which holds whole segments, with samples only in ``live``."""

    def __init__(
        self, scan: Scan, levels: Levels, residual: np.ndarray, live: slice, each_pilot: Map
    ) -> None:
        self._scan, self._templates, self._levels = scan, scan.templates, levels
        self._each_pilot, self._live = each_pilot, live
        self._arrivals = Arrivals(scan.templates, residual)
        self._segments = sliding_window_view(residual, scan.size)[:: scan.hop]
        shape = (len(scan.templates), len(self._segments), scan.tiles)
        self._peaks = Peaks(*np.zeros((3, *shape), np.float32))
        self._loud = np.zeros(shape[1:], bool)
        self._piece = scan.templates.piece
        pieces = residual[live][: (live.stop - live.start) // self._piece * self._piece]
        pieces = pieces.reshape(-1, self._piece)
        powers = energy(pieces[:: len(pieces) // 2048 + 1]) / self._piece
        quiet = np.quantile(powers[powers > 0], 0.2) if powers.any() else 1.0
        # Samples are scaled to a peak of 1, and rounding to single precision is not a signal.
        self._quiet = np.float32(max(quiet / (1 - 0.8 / np.sqrt(self._piece)), 1e-16))

    def run(self) -> Pursued:
        """Find the arrivals, and leave in the residual what they do not explain."""
        arrivals = self._arrivals
        self._rescan(np.arange(len(self._segments)), self._scan)
        self._cancel()
        try_aligned(arrivals, self._levels)
        # A steady pilot can straddle two frames, and aligning one of them uncovers the other.
        for _ in range(_STRADDLED * self._templates.is_steady.any()):
            times = arrivals.places["time"][arrivals.places["aligned"]]
            self._rescan(self._touched(times), self._scan.finer)
            if not self._cancel():
                break
            try_aligned(arrivals, self._levels)
        first = self._prune()
        # A fit to the edge of a loud burst buries whatever is beside it, until it is put back.
        dropped = first.places[~first.kept]
        self._rescan(self._touched(dropped["time"][self._overshoots(dropped)]), self._scan.finer)
        if not self._cancel(wary=True):
            return first
        try_aligned(arrivals, self._levels)
        pairs = zip(self._prune(), first, strict=True)
        return Pursued(*(np.concatenate([new, old[~first.kept]]) for new, old in pairs))

    def _overshoots(self, places: np.ndarray) -> np.ndarray:
        """Which of these fits are far louder than some part of their window."""
        templates, result = self._templates, np.zeros(len(places), bool)
        pieces, size = templates.window // self._piece, max(_BATCH_VALUES // templates.window, 1)
        for first in range(0, len(places), size):
            some = places[first : first + size]
            windows = self._arrivals.windows(some)[:, : pieces * self._piece]
            least = energy(windows.reshape(len(some), pieces, -1)).min(axis=1) / self._piece
            result[first : first + size] = np.abs(some["gain"]) ** 2 > 4 * templates.length * least
        return result

    def _cancel(self, *, wary: bool = False) -> bool:
        """Cancel peaks until none is left, or only clear ones. Returns whether there were any."""
        arrivals, templates, count = self._arrivals, self._templates, len(self._arrivals.places)
        depth = 2 * int(templates.copies.sum()) + 2 * templates.length // templates.lengths.min()
        for done in range(depth + 3):
            if not len(places := self._candidates(np.inf if wary else done)):
                break
            added = arrivals.add(places)
            times = arrivals.places["time"][added]
            self._settle(times)
            times = np.append(times, places["time"])
            self._rescan(self._touched(times), self._scan.finer)
        return len(arrivals.places) > count

    def _settle(self, times: np.ndarray) -> None:
        """Refit the arrivals near these times that overlap others."""
        arrivals, length = self._arrivals, self._templates.length
        index = arrivals.near(times, length)
        own, every = arrivals.places["time"][index], np.sort(arrivals.places["time"])
        neighbours = np.searchsorted(every, own + length) - np.searchsorted(every, own - length)
        arrivals.refit(index[neighbours > 1])

    def _touched(self, times: np.ndarray) -> np.ndarray:
        """The segments that hold a delay whose correlation these arrivals change."""
        reach = self._templates.length * np.array([-1, 0, 1])
        segments = ((times[:, None] + reach) // self._scan.hop).astype(int)
        return np.unique(np.clip(segments, 0, len(self._segments) - 1))

    def _rescan(self, index: np.ndarray, scan: Scan) -> None:
        size = max(_BATCH_VALUES // scan.size, 16)
        for some in (index[first : first + size] for first in range(0, len(index), size)):
            segments = self._segments[some]
            segments *= 1 / np.sqrt(self._quiet)
            pieces = segments.reshape(len(some), -1, self._piece)
            levels = energy(pieces) / self._piece
            # A limiter, so that a strong burst does not outweigh a weak frame that it touches.
            loud = levels > _LOUD
            pieces[loud] *= np.sqrt(_LOUD / levels[loud])[:, None]
            middles = scan.tile * np.arange(scan.tiles) + self._templates.length // 2
            self._loud[some] = loud[:, middles // self._piece]
            prepared = scan.prepare(segments)
            found = self._each_pilot(
                lambda pilot, shared=prepared: scan.peaks(pilot, shared), range(len(scan.templates))
            )
            for pilot, peaks in enumerate(found):
                for table, values in zip(self._peaks, peaks, strict=True):
                    table[pilot, some] = values

    def _candidates(self, rounds: float) -> np.ndarray:
        """The peaks that are worth a fit, and that no stronger one nearby could be the cause of."""
        templates, levels, tile = self._templates, self._levels, self._scan.tile
        score, strength, cfo = (each.reshape(len(templates), -1) for each in self._peaks)
        reach = -(-templates.length // tile)
        rows, tiles = np.nonzero(score > levels.low_gate)
        order = np.argsort(tiles, kind="stable")
        rows, tiles = rows[order], tiles[order]
        times, known = (tiles + 0.5) * tile, np.sort(self._arrivals.places["time"])
        crowded = np.searchsorted(known, times - templates.length) < np.searchsorted(
            known, times + templates.length
        )
        together = (np.diff(tiles) <= reach // 2) & (np.diff(rows) != 0)
        crowded[1:] |= together
        crowded[:-1] |= together
        gate = np.where(
            self._loud.ravel()[tiles],
            levels.low_gate,
            np.where(crowded, levels.crowd_gate, levels.gate),
        )
        # Each cancellation lifts the links that are left, but would only feed a chase after noise.
        passed = score[rows, tiles] > np.minimum(gate + rounds, levels.gate + 1)
        middles = times + templates.mean_time[rows]
        passed &= (middles > self._live.start) & (middles < self._live.stop)
        rows, tiles = rows[passed], tiles[passed]
        strengths = strength[rows, tiles]
        chosen = np.zeros(len(rows), bool)
        lows, highs = (
            np.searchsorted(tiles, tiles - reach),
            np.searchsorted(tiles, tiles + reach, "right"),
        )
        share = 1.0 if templates.is_ambiguous else 0.4
        for k in np.argsort(-strengths, kind="stable").tolist():
            near = slice(lows[k], highs[k])
            if strengths[k] >= share * strengths[near].max():
                chosen[k] = not (chosen[near] & (rows[near] == rows[k])).any()
        places = np.zeros(np.count_nonzero(chosen), PLACE)
        rows, tiles = rows[chosen], tiles[chosen]
        places["pilot"], places["cfo"], places["gain"] = rows, cfo[rows, tiles], strengths[chosen]
        places["time"] = np.maximum((tiles + 0.5) * tile, templates.margin)
        return places

    def _sidebands(self) -> np.ndarray:
        """The arrivals that lie just beside a stronger one of their pilot in offset.

        Together they would make an envelope, and so disguise a pilot of which a part is missing.
        """
        templates, places, found = self._templates, self._arrivals.places, []
        for pilot, copies in enumerate(templates.copies):
            index = np.flatnonzero(places["pilot"] == pilot)
            index = index[np.argsort(places["time"][index])]
            own, length = places[index], templates.lengths[pilot]
            stronger, sizes = np.zeros(len(own), int), np.abs(own["gain"])
            for step in range(1, len(own)):
                near = own["time"][step:] - own["time"][:-step] < length / 2
                if not near.any():
                    break
                turns = np.abs(wrap_cycles(own["cfo"][step:] - own["cfo"][:-step])) * length
                near &= (turns > 0.25) & (turns < 12)
                stronger[step:] += near & (sizes[step:] < sizes[:-step])
                stronger[:-step] += near & (sizes[step:] > sizes[:-step])
            found.append(index[stronger >= copies])
        return np.concatenate(found)

    def _prune(self) -> Pursued:
        """Put back the arrivals that do not stand out, the weakest of each crowd first."""
        arrivals, length = self._arrivals, self._templates.length
        times = arrivals.places["time"][sidebands := self._sidebands()]
        arrivals.remove(sidebands)
        arrivals.refit(arrivals.near(times, length))
        self._settle(arrivals.places["time"])
        evidence = weigh(arrivals, np.arange(len(arrivals.places)))
        places, weighed = [], []
        while True:
            ratio = log_likelihood(evidence["snr"], evidence["freedom"])
            weak = np.flatnonzero(ratio < self._levels.bars(arrivals.places))
            if not len(weak):
                break
            # Two may share one signal, so only those far below the bar go all at once.
            weak = weak[np.argsort(arrivals.places["time"][weak])]
            times = arrivals.places["time"][weak]
            crowds = np.cumsum(np.diff(times, prepend=times[0]) > length)
            least = np.full(crowds[-1] + 1, np.inf)
            np.minimum.at(least, crowds, ratio[weak])
            weak = weak[ratio[weak] <= np.maximum(1.3 * least[crowds], 5)]
            places.append(arrivals.places[weak])
            weighed.append(evidence[weak])
            arrivals.remove(weak)
            evidence, index = np.delete(evidence, weak), arrivals.near(places[-1]["time"], length)
            arrivals.refit(index)
            evidence[index] = weigh(arrivals, index)
        places, weighed = (
            np.concatenate([arrivals.places, *places]),
            np.concatenate([evidence, *weighed]),
        )
        return Pursued(places, weighed, np.arange(len(places)) < len(evidence))
