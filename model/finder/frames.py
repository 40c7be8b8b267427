"""Grouping the arrivals of a whole recording into frames."""

import math
from collections import Counter

import numpy as np

from .arrivals import PLACE
from .evidence import EVIDENCE, log_likelihood
from .levels import Levels
from .result import Found, NearMiss
from .templates import Templates

SIGHTING = np.dtype(
    [*PLACE.descr, *EVIDENCE.descr, ("antenna", int), ("kept", bool), ("match", float)]
)
"""An arrival on one antenna, with its evidence, at a time counted from the recording's start."""
MOST_NEAR_MISSES = 20
# Frames sent back to back may seem to overlap by this share of a pilot.
_TOUCHING = 1 / 16
# Shares of a pilot that may be missing.
_LITTLE, _MUCH = 0.15, 0.3
_SKEW = 2.0


class Grouping:
    """The rules by which arrivals in ``samples`` samples make frames of ``length`` samples."""

    def __init__(
        self, templates: Templates, levels: Levels, samples: int, length: int,
        max_delay: float | None, threshold: float | None,
    ) -> None:  # fmt: skip
        self._templates, self._levels, self._samples = templates, levels, samples
        self._last_start, self._max_delay, self._threshold = samples - length, max_delay, threshold

    def found(self, sightings: np.ndarray) -> Found:
        """The frames and the near misses."""
        sightings = sightings[np.argsort(sightings["time"], kind="stable")]
        faults = self._faults(sightings)
        kept = np.flatnonzero(sightings["kept"])
        strongest = self._without_echoes(sightings[kept])
        faults[kept[~strongest]], kept = "echo", kept[strongest]
        ratios = log_likelihood(sightings["snr"], sightings["freedom"])
        usable = kept[faults[kept] == ""]
        if self._threshold is not None:
            # The user's share replaces the test of evidence, so others count if they stand alone.
            weak = np.flatnonzero((faults == "partial") | ((faults == "") & ~sightings["kept"]))
            weak = weak[self._apart(sightings[weak], sightings["time"][usable])]
            usable = np.union1d(usable, self._strongest(sightings, weak))
        frames, evidence, match = [], [], []
        for group in self._groups(sightings[usable]):
            links = sightings[usable[group]]
            ratio, share = self._evidence(links), float(links["match"].mean())
            if ratio >= self._levels.frame if self._threshold is None else share >= self._threshold:
                frames.append(links)
                evidence.append(ratio)
                match.append(share)
            elif self._threshold is not None:
                faults[usable[group]] = "below threshold"
            else:
                ratios[usable[group]] = ratio
        spans = np.array([self._span(links) for links in frames]).reshape(-1, 3)
        least = min([self._levels.share, *match]) if self._threshold is None else self._threshold
        found = Found(spans[:, 0].astype(np.int64), np.array(match), least)
        found.spreads, found.leads = spans[:, 1], spans[:, 2].astype(np.int64)
        found.evidence, found.needed = np.array(evidence), self._levels.frame
        found.arrivals = np.array([self._arrivals(links) for links in frames]).reshape(
            len(frames), self._templates.copies.sum()
        )
        times = np.concatenate([np.zeros(0), *(links["time"] for links in frames)])
        apart = self._apart(sightings, times) & (faults != "echo")
        found.near_misses = self._near_misses(sightings[apart], faults[apart], ratios[apart])
        return found

    def _faults(self, sightings: np.ndarray) -> np.ndarray:
        """Why each arrival cannot be a link, or an empty string."""
        templates, pilots, times = self._templates, sightings["pilot"], sightings["time"]
        slack = 0.5 + self._tolerances(sightings)
        faults = np.full(len(sightings), "", object)
        # A pilot that lacks a little may have met a slow AGC. But if the recording shows it whole
        # elsewhere, this is more likely a payload that resembles it.
        whole = np.zeros(len(templates))
        np.maximum.at(whole, pilots, sightings["snr"] * (sightings["missing"] == 0))
        allowed = np.where(whole[pilots] > sightings["snr"], _LITTLE, _MUCH)
        faults[sightings["missing"] > allowed] = "partial"
        faults[np.abs(sightings["cfo"]) > templates.reach[pilots]] = "out of range"
        faults[(times < -slack) | (times + templates.ends[pilots] > self._samples + slack)] = (
            "cut off"
        )
        return faults

    def _tolerances(self, links: np.ndarray) -> np.ndarray:
        """Three standard deviations of each arrival's time."""
        return 3 / (self._templates.bandwidths[links["pilot"]] * np.sqrt(2 * links["snr"] + 1))

    def _apart(self, sightings: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Which arrivals overlap none of those at ``times``."""
        times, reach = np.sort(times), (1 - _TOUCHING) * self._templates.length
        lows, highs = (np.searchsorted(times, sightings["time"] + each) for each in (-reach, reach))
        return lows == highs

    def _strongest(self, sightings: np.ndarray, index: np.ndarray) -> np.ndarray:
        """Those of ``index`` that overlap none with more evidence."""
        some = sightings[index]
        ratio = log_likelihood(some["snr"], some["freedom"])
        return index[_best_apart(some["time"], ratio, (1 - _TOUCHING) * self._templates.length, 1)]

    def _without_echoes(self, sightings: np.ndarray) -> np.ndarray:
        """Which arrivals are a link's strongest path: no transmitter overlaps itself."""
        templates, kept = self._templates, np.zeros(len(sightings), bool)
        kinds = sightings["antenna"] * len(templates) + sightings["pilot"]
        order = np.argsort(kinds, kind="stable")
        for index in np.split(order, 1 + np.flatnonzero(np.diff(kinds[order]))):
            if len(index):
                some, pilot = sightings[index], int(sightings["pilot"][index[0]])
                reach = (1 - _TOUCHING) * templates.lengths[pilot]
                kept[index] = _best_apart(
                    some["time"], np.abs(some["gain"]), reach, int(templates.copies[pilot])
                )
        return kept

    def _groups(self, links: np.ndarray) -> list[slice]:
        """Join neighbours, the nearest first, while they can be one frame."""
        templates, times = self._templates, links["time"].tolist()
        ends = (links["time"] + (1 - _TOUCHING) * templates.ends[links["pilot"]]).tolist()
        slack = (0.5 + self._tolerances(links)).tolist()
        kinds = zip(links["antenna"].tolist(), links["pilot"].tolist(), strict=True)
        counts = [Counter([kind]) for kind in kinds]
        first_of, last_of = list(range(len(links))), list(range(len(links)))
        for gap in np.argsort(np.diff(times), kind="stable").tolist():
            first, last = first_of[gap], last_of[gap + 1]
            if self._max_delay is None:
                near = times[gap + 1] < ends[first]
            else:
                near = times[last] - times[first] <= self._max_delay + slack[first] + slack[last]
            both = counts[first] + counts[gap + 1] if near else Counter()
            if near and all(count <= templates.copies[pilot] for (_, pilot), count in both.items()):
                counts[first], ends[first] = both, max(ends[first], ends[gap + 1])
                first_of[last], last_of[first] = first, last
        groups, first = [], 0
        while first < len(links):
            groups.append(slice(first, last_of[first] + 1))
            first = groups[-1].stop
        return groups

    def _evidence(self, links: np.ndarray) -> float:
        """A frame's log-likelihood ratio, less what the search for its further links could give.

        Links that overlap are weighed together, since each makes the others' noise look less.
        """
        times, bars = links["time"], self._levels.bars(links)
        surpluses = []
        for antenna in np.unique(links["antenna"]):
            own = links["antenna"] == antenna
            overlap = np.maximum(
                1 - np.abs(times[own] - times[own, None]) / self._templates.length, 0
            )
            ratios = log_likelihood(overlap @ links["snr"][own], links["freedom"][own])
            surplus = float((ratios - overlap @ bars[own]).max())
            # Each antenna's own time was sought, even if its links were then taken as aligned.
            surpluses.append(surplus + bars[own].max() - self._levels.link)
        best, *others = sorted(surpluses, reverse=True)
        return best + sum(max(each, 0.0) for each in others) + self._levels.link

    def _span(self, links: np.ndarray) -> tuple[int, float, int]:
        """A frame's start, and the room that its links need after it and before it."""
        times, tolerances = links["time"], self._tolerances(links)
        mean = float(np.average(times, weights=tolerances**-2))
        together = bool((np.abs(times - mean) <= np.maximum(tolerances, 0.2)).all())
        first = earliest = round(mean if together else times.min())
        if self._max_delay is None and not together:
            # An array's antennas differ by a sample or so, and most of them decide the start.
            usual = np.median(times[links["pilot"] == links["pilot"][0]])
            single = self._templates.copies[links["pilot"][0]] == 1
            first = round(usual) if single and usual - times.min() < _SKEW else first
        start = min(max(first, 0), self._last_start)
        if together and start >= first:
            return start, 1.0, 0
        after = math.ceil((times + tolerances).max() - start) + 1.0
        return start, after, max(start - max(earliest, 0), 0)

    def _arrivals(self, links: np.ndarray) -> np.ndarray:
        """Each transmitter's arrival, on the antenna where its pilot is strongest."""
        result = np.full(len(self._templates.template_of), np.nan)
        for pilot in np.unique(links["pilot"]):
            own = links[links["pilot"] == pilot]
            times = own["time"][own["antenna"] == own["antenna"][own["snr"].argmax()]]
            result[np.flatnonzero(self._templates.template_of == pilot)[: len(times)]] = times
        return result

    def _near_misses(
        self, sightings: np.ndarray, faults: np.ndarray, ratio: np.ndarray
    ) -> list[NearMiss]:
        best = self._strongest(sightings, np.flatnonzero(ratio > self._levels.near_miss))
        best = best[np.argsort(-ratio[best])[:MOST_NEAR_MISSES]]
        places = sightings[best]
        columns = (
            np.rint(places["time"]).astype(int), self._templates.transmitters[places["pilot"]],
            places["cfo"], places["match"], ratio[best],
            np.where(faults[best] == "", "weak", faults[best]),
        )  # fmt: skip
        return [NearMiss(*row) for row in zip(*(each.tolist() for each in columns), strict=True)]


def _best_apart(times: np.ndarray, merit: np.ndarray, reach: float, most: int) -> np.ndarray:
    """Which of the sorted ``times`` have fewer than ``most`` better ones kept within ``reach``."""
    lows, highs = (
        np.searchsorted(times, times - reach, "right"),
        np.searchsorted(times, times + reach),
    )
    kept = np.zeros(len(times), bool)
    for index in np.argsort(-merit, kind="stable").tolist():
        kept[index] = np.count_nonzero(kept[lows[index] : highs[index]]) < most
    return kept
