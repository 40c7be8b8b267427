"""Where links are expected, how far the search looks beyond that, and what may pass for what."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from ..arrays import wrap_cycles
from .basis import CARRIER, PilotBank, fft
from .fit import Fit
from .surface import cells, correlations

QUICK_CELLS = 1 << 22
"""The size of a search that is cheap enough to repeat in every sweep."""
# Noise alone passes the detection threshold in about one search of 2,000.
_FALSE_ALARM = 8.5
# The share of a signal that another pilot must explain for the two to be tried the other way round.
_ALIKE = 0.3
_FEW = 8


@dataclass(frozen=True, eq=False)
class Region:
    """The delays and offsets that the user allows. Without ``max_delay``, links are aligned."""

    bank: PilotBank
    max_delay: float | None
    cfo_range: float

    @property
    def is_crowded(self) -> bool:
        """Whether aligned links leave too few samples for their delays to be measured too."""
        return self.max_delay is None and self.bank.frame < 2 * len(self.bank.pilots) + 4

    def delays(self, pilot: int, *, wide: bool) -> tuple[float, float]:
        """The delays to search. The wide search finds links that are not where they should be."""
        span = self.max_delay or 0.0
        extra = self.bank.lengths[pilot] / 2 if wide else 0.0
        allowed = max(QUICK_CELLS, 1.25 * self.work(pilot, span))
        while extra > 4 and self.work(pilot, span + 2 * extra) > allowed:
            extra /= 2
        return -extra, min(span + extra, self.bank.frame - 1)

    def widest_range(self, pilot: int) -> float:
        """The widest range of offsets that a quick search can afford, at least the user's."""
        low, high = self.delays(pilot, wide=True)
        length, step, cfo_range = self.bank.lengths[pilot], self.bank.steps[pilot], 0.5
        while (
            cfo_range > self.cfo_range
            and min(cells(length, high - low, step, cfo_range)) > QUICK_CELLS / 2
        ):
            cfo_range /= 2
        return max(cfo_range, self.cfo_range)

    def work(self, pilot: int, span: float, length: int = 0) -> float:
        """The cells of a search over ``span`` samples, for the pilot or ``length`` of it."""
        length = length or self.bank.lengths[pilot]
        return min(cells(length, span, self.bank.steps[pilot], self.cfo_range))

    def quick_part(self, pilot: int) -> int:
        """How much of a pilot a quick search looks for; 0 if it can afford the whole."""
        low, high = self.delays(pilot, wide=True)
        part = length = int(self.bank.lengths[pilot])
        while part > 256 and self.work(pilot, high - low, part) > 2 * QUICK_CELLS:
            part //= 2
        return part if part < length else 0

    def holds_delay(self, pilot: int, delay: float) -> bool:
        slack = (self.bank.steps[pilot] + 1) / 2
        return -slack <= delay <= (self.max_delay or 0) + slack

    def holds_cfo(self, pilot: int, cfo: float) -> bool:
        return abs(float(wrap_cycles(cfo))) <= self.cfo_range + 0.5 / self.bank.lengths[pilot]

    def penalty(self, pilot: int, delay: float, cfo: float, *, as_rival: bool = False) -> float:
        """The log-likelihood by which a place outside the region must beat one inside it.

        A largest delay is the user's word. Alignment is only assumed, so it counts for less.
        """
        if pilot == CARRIER:
            return 0.0
        by_delay = 9.0 if self.max_delay is not None else 2.5 if as_rival else 5.0
        late, beyond = not self.holds_delay(pilot, delay), not self.holds_cfo(pilot, cfo)
        return by_delay * late + 12.0 * beyond

    def threshold(self, pilot: int, delay: float, cfo: float) -> float:
        """The log-likelihood ratio above which a link at this place is no peak of the noise."""
        low, high = self.delays(pilot, wide=not self.holds_delay(pilot, delay))
        cfo_range = self.cfo_range if self.holds_cfo(pilot, cfo) else 0.5
        offsets = 1 + 4 * cfo_range * self.bank.lengths[pilot]
        return math.log(offsets * (1 + (high - low) / self.bank.steps[pilot])) + _FALSE_ALARM

    def margin(self, fit: Fit, index: int) -> float:
        """How far a link's evidence lies above the detection threshold."""
        link = fit.links[index]
        threshold = self.threshold(link.pilot, fit.arrival(index), link.cfo)
        return fit.link_evidence(index) - threshold - 2 * (len(link.delays) - 1)

    @cached_property
    def first_equal(self) -> list[int]:
        """For each pilot, the first one that equals it but for a factor."""
        unit = self.bank.pilots / np.sqrt(self.bank.energy)[:, None]
        return np.argmax(np.abs(unit @ unit.conj().T) > 1 - 1e-6, axis=1).tolist()

    @cached_property
    def likeness(self) -> np.ndarray:
        """The greatest share of one pilot that another explains, within the region."""
        count, span = len(self.bank.pilots), math.ceil(self.max_delay or 0)
        shares = np.zeros((count, count))
        for first, second in combinations(range(count), 2):
            if count > _FEW and not self._may_be_alike(first, second):
                continue
            share = self._share(first, second, span, min(2 * self.cfo_range, 0.5), 0)
            shares[first, second] = shares[second, first] = share
        return shares

    @cached_property
    def sidelobes(self) -> np.ndarray:
        """The greatest share of each pilot that it explains at another offset in the range."""
        lengths = enumerate(self.bank.lengths.tolist())
        reach = min(2 * self.cfo_range, 0.5)
        return np.array([self._share(k, k, min(n // 2, 512), reach, 1 / n) for k, n in lengths])

    def may_swap(self, first: int, second: int) -> bool:
        """Whether two unequal pilots, or a pilot and a carrier, could take each other's signal."""
        if second == CARRIER:
            return first != CARRIER and bool(self._steady[first] > _ALIKE)
        if first == CARRIER or self.first_equal[first] == self.first_equal[second]:
            return False
        return bool(self.likeness[first, second] > _ALIKE)

    @cached_property
    def _steady(self) -> np.ndarray:
        """The share of each pilot that a carrier explains."""
        spectra = np.abs(fft.fft(self.bank.pilots, 2 * self.bank.pilots.shape[1])) ** 2
        return spectra.max(axis=1) / (self.bank.energy * self.bank.lengths)

    def _may_be_alike(self, first: int, second: int) -> bool:
        """A quick test on products of samples a lag apart, which no offset changes."""
        pair, lag = self.bank.pilots[[first, second]], math.ceil(4 * self.bank.steps[first])
        products = pair[:, lag:] * pair[:, :-lag].conj()
        one, other = fft.fft(products, 2 * pair.shape[1])
        peak = np.abs(fft.ifft(one * other.conj())).max()
        return bool(peak >= _ALIKE / 2 * np.linalg.norm(products, axis=1).prod())

    def _share(self, first: int, second: int, span: int, cfo_range: float, beyond: float) -> float:
        """The peak of two pilots' ambiguity function, at offsets of at least ``beyond``.

        Where that would take long, the middle of the second pilot stands for all of it.
        """
        pilots, step = self.bank.pilots, max(int(self.bank.steps[second]), 1)
        lags = np.arange(-(span // step), span // step + 1) * step
        part = length = int(self.bank.lengths[second])
        allowed = 16 * QUICK_CELLS / len(pilots) ** (1 if beyond else 2)
        while part > 128 and min(cells(part, 2 * span, step, cfo_range)) > allowed:
            part //= 2
        skipped = (length - part) // 2
        template = pilots[second, skipped : skipped + part]
        if not template.any():
            return 1.0
        scale = np.linalg.norm(template) * math.sqrt(self.bank.energy[first] * part / length)
        chunks = correlations(pilots[first] / scale, template, lags + skipped, cfo_range)
        lobe = beyond * length / part
        return max(float(power[:, np.abs(cfo) >= lobe].max(initial=0)) for _, cfo, power in chunks)
