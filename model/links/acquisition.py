"""SAGE on one frame: search for each link with the others cancelled, until nothing new is found.

Between sweeps the residual is examined for carriers, for steps and colour, and for echoes. Every
decision compares log-likelihoods, in natural units.
"""

import math
from itertools import combinations, permutations, product
from typing import NamedTuple

import numpy as np

from ..arrays import energy, wrap_cycles
from .basis import CARRIER, Link
from .fit import Fit
from .noise import Noise
from .region import Region
from .residual import explain_residual, strongest_line, with_carrier
from .surface import Peak, Surface

# At the worst SNR, the wrong one of two places wins by this margin once in 4,000 frames.
RIVAL_MARGIN = 6.0
_PROGRESS = 3.0
_TRIALS = 4
_PLACING_SWEEPS = 4
_MOVED_TOGETHER = 5
# Noise is taken to be no more than 100 dB below the frame, so that rounding is never modelled.
_NOISE_FLOOR = 1e-10


class Acquired(NamedTuple):
    """What a frame was found to hold."""

    fit: Fit
    """The links that stand out from the noise, and any carriers."""
    faint: dict[int, Fit]
    """For each other pilot, its best fit to what is left."""
    rivals: set[int]
    """The pilots that another delay and offset would fit as well."""
    sweeps: int
    settled: bool


class Acquisition:
    """The search of one frame. Echoes are sought within ``echo_steps`` grid steps of each link."""

    def __init__(
        self, region: Region, samples: np.ndarray, start: list[Link], echo_steps: int
    ) -> None:
        self._region, self._bank, self._echo_steps = region, region.bank, echo_steps
        floor = _NOISE_FLOOR * float(energy(samples)) / len(samples)
        self._fit = Fit(self._bank, samples, Noise(len(samples)), start, floor)
        self._rivals: set[int] = set()
        self._places: dict[int, list[Fit]] = {}
        """For each pilot, the other places that came close in this sweep."""

    def run(self) -> Acquired:
        pilots = range(len(self._bank.pilots))
        # Where a quick search takes only part of a pilot, a faint link gets one with all of it.
        thorough = [pilot for pilot in pilots if self._region.quick_part(pilot)]
        sweeps, moved = 0, False
        while sweeps < 2 * len(pilots) + 8:
            self._rivals, self._places = set(), {}
            moved = any([self._search(pilot) for pilot in pilots])
            self._fit, sweeps = self._fit.refined(), sweeps + 1
            moved = self._swap() or moved or self._move_together()
            # Echoes and weights could cover up for a link that has yet to find its place.
            if moved and sweeps < _PLACING_SWEEPS:
                self._fit = with_carrier(self._fit, least_share=0.1)
                continue
            self._fit, changed = explain_residual(self._fit, self._region, self._echo_steps)
            if changed or moved:
                continue
            faint = [each for each in thorough if self._region.margin(self._fit, each) <= 0]
            thorough = []
            if not any([self._search(pilot, whole=True) for pilot in faint]):
                break
        faint_fits = self._drop_faint_links()
        fit = self._fit.refined(40)
        rivals = self._rivals | self._possible_echoes(fit)
        return Acquired(fit, faint_fits, rivals, sweeps, fit.settled and not moved)

    def _possible_echoes(self, fit: Fit) -> set[int]:
        """The links with the pilot and the offset of a stronger one, whose echo they may be."""
        same, strength, variance = self._region.first_equal, energy(fit.signals), fit.covariance
        links = [(k, link) for k, link in enumerate(fit.links) if link.pilot != CARRIER]
        return {
            weak.pilot
            for (i, weak), (j, strong) in permutations(links, 2)
            if same[weak.pilot] == same[strong.pilot]
            and strength[i] < strength[j]
            and wrap_cycles(weak.cfo - strong.cfo) ** 2
            < 2 * RIVAL_MARGIN * (variance[i, i] + variance[j, j])
        }

    def _score(self, fit: Fit, other: Fit, *, as_rival: bool = False) -> float:
        """One fit's advantage over another, less the penalties for lying outside the region."""
        return fit.advantage(other) - self._penalty(fit, as_rival) + self._penalty(other, as_rival)

    def _penalty(self, fit: Fit, as_rival: bool) -> float:
        places = ((link.pilot, fit.arrival(k), link.cfo) for k, link in enumerate(fit.links))
        return sum(self._region.penalty(*place, as_rival=as_rival) for place in places)

    def _replace(self, changes: dict[int, Link]) -> None:
        self._fit = self._fit.replacing(changes)

    def _peaks(self, pilot: int, samples: np.ndarray) -> list[Peak]:
        """The peaks inside the region."""
        region, surface = self._region, Surface(self._bank, pilot, samples, self._fit.noise)
        return surface.peaks(
            *region.delays(pilot, wide=False), region.cfo_range, part=region.quick_part(pilot)
        )

    def _wide_peaks(self, here: Fit, through: float, *, whole: bool) -> list[Peak]:
        """The peaks for a fit's only link, outside the region too, best first."""
        region, pilot = self._region, here.links[0].pilot
        surface = Surface(self._bank, pilot, here.samples, here.noise)
        delays = region.delays(pilot, wide=not whole)
        part = 0 if whole else region.quick_part(pilot)
        peaks = surface.peaks(*delays, region.cfo_range, through=through, part=part)
        peaks += surface.peaks_at(peaks[0].delay)
        # A link that leaves more than it explains may be a sidelobe of one beyond the range.
        if peaks[0].energy < here.cost and region.widest_range(pilot) > region.cfo_range:
            peaks += surface.peaks(*delays, region.widest_range(pilot), through=through)[:1]
        return sorted(
            peaks, key=lambda peak: region.penalty(pilot, *peak[1:]) - peak.energy / here.variance
        )

    def _search(self, pilot: int, *, whole: bool = False) -> bool:
        """Give a link its best place, and note a rival. Returns whether that was progress."""
        fit = self._fit
        if pilot >= len(fit.links):
            # Every link gets a place inside the region before any may look outside it.
            peak = self._peaks(pilot, fit.residual)[0]
            found = fit.with_links([Link(pilot, peak.cfo, np.array([peak.delay]))], fit.residual)
            self._replace({pilot: found.refined(3).links[0]})
            return True
        here = fit.alone(pilot)
        link, arrival, present = here.links[0], here.arrival(0), self._region.margin(here, 0) > 0
        peaks = self._wide_peaks(here, arrival if present else 0.0, whole=whole)
        own = max((peak.energy for peak in peaks if self._is_own(link, *peak[1:])), default=0.0)
        # A peak between the grid's delays can gain a third by refinement.
        least = 0.7 * own - RIVAL_MARGIN * here.variance if present else own
        places, tried = [here], [link]
        for peak in peaks:
            if peak.energy > least and not any(self._is_own(each, *peak[1:]) for each in tried):
                tried.append(link.moved(peak.cfo, peak.delay - arrival))
                places.append(here.with_links(tried[-1:]).refined(8))
            if len(places) > (_TRIALS if present else 1):
                break
        best, *rest = sorted(places, key=lambda each: -self._score(each, here))
        if any(
            self._score(best, each, as_rival=True) < RIVAL_MARGIN and self._differ(best, each)
            for each in rest
        ):
            self._rivals.add(pilot)
        self._places[pilot] = [each for each in rest if self._differ(best, each)]
        if not self._differ(best, here) and self._score(best, here) < 1:
            return False
        self._replace({pilot: best.links[0]})
        return present or self._score(best, here) > _PROGRESS

    def _is_own(self, link: Link, delay: float, cfo: float) -> bool:
        """Whether a place lies on the peak of one of the link's paths."""
        length, step = self._bank.lengths[link.pilot], self._bank.steps[link.pilot]
        # The shoulders of a peak keep its offset, but along a chirp's ridge the offset moves.
        turns = abs(wrap_cycles(cfo - link.cfo)) * length
        nearest = np.abs(link.delays - delay).min()
        return bool((turns < 0.5 and nearest < 0.3) or (turns < 0.15 and nearest < 1.5 * step))

    def _differ(self, first: Fit, second: Fit) -> bool:
        """Whether two places of a link are different answers, in offset or in a delay asked for."""
        apart = abs(wrap_cycles(first.links[0].cfo - second.links[0].cfo))
        shift = abs(first.arrival(0) - second.arrival(0))
        step = self._bank.steps[first.links[0].pilot]
        by_delay = bool(self._region.max_delay) and shift > max(3 * first.delay_std(0), 1.5 * step)
        return bool(by_delay or apart > 3 * math.sqrt(abs(first.covariance[0, 0])))

    def _move_together(self) -> bool:
        """Try the links' close rivals in every combination, since their misfits can cancel."""
        fit = self._fit
        pilots = [pilot for pilot, places in self._places.items() if places][:_MOVED_TOGETHER]
        if len(pilots) < 2:
            return False
        choices = np.array(list(product(*(range(1 + len(self._places[each])) for each in pilots))))
        changes, penalties = [], np.zeros((len(choices), 2))
        for column, pilot in zip(choices.T, pilots, strict=True):
            places = [fit.alone(pilot), *self._places[pilot]]
            signals = fit.noise.whiten(np.array([each.signals[0] for each in places]))
            changes += list(signals - signals[0])
            penalties += np.array(
                [[self._penalty(each, rival) for rival in (False, True)] for each in places]
            )[column]
        firsts = np.cumsum([0, *(choices.max(axis=0)[:-1] + 1)])
        chosen, rows = np.zeros((len(choices), len(changes))), np.array(changes)
        np.put_along_axis(chosen, choices + firsts, 1, axis=1)
        added = np.vecdot(chosen @ np.real(rows.conj() @ rows.T), chosen) - 2 * chosen @ np.real(
            rows.conj() @ fit.white_residual
        )
        scores, as_rivals = (penalties[0] - penalties - added[:, None] / fit.variance).T
        best = choices[scores.argmax()]
        differing = (choices[as_rivals > as_rivals[scores.argmax()] - RIVAL_MARGIN] != best).any(
            axis=0
        )
        self._rivals.update(np.array(pilots)[differing].tolist())
        if scores.max() < _PROGRESS:
            return False
        self._replace(
            {
                pilot: self._places[pilot][k - 1].links[0]
                for pilot, k in zip(pilots, best, strict=True)
                if k
            }
        )
        return True

    def _swap(self) -> bool:
        """Try each pair of like pilots on each other's signal, which no lone search can do."""
        swapped = False
        for pair in combinations(range(len(self._fit.links)), 2):
            fit = self._fit
            pilots = [fit.links[index].pilot for index in pair]
            if not self._region.may_swap(*pilots):
                continue
            here, links = fit.alone(*pair), []
            for own, other in permutations(range(2)):
                samples = here.residual + here.signals[other]
                if pilots[own] == CARRIER:
                    links.append(strongest_line(samples)[0])
                else:
                    peak = self._peaks(pilots[own], samples)[0]
                    links.append(here.links[own].moved(peak.cfo, peak.delay - here.arrival(own)))
            trial = here.with_links(links).refined(6)
            stayed = [
                pilots[k] == CARRIER or self._is_own(here.links[k], trial.arrival(k), link.cfo)
                for k, link in enumerate(trial.links)
            ]
            moved = [index for index, same in zip(pair, stayed, strict=True) if not same]
            score = self._score(trial, here)
            self._rivals.update(moved if abs(score) < RIVAL_MARGIN else ())
            if moved and score > _PROGRESS:
                self._replace(dict(zip(pair, trial.links, strict=True)))
                swapped = True
        return swapped

    def _drop_faint_links(self) -> dict[int, Fit]:
        """Take out the links that may be noise, weakest first, since two may share one signal."""
        dropped = []
        while links := [k for k, link in enumerate(self._fit.links) if link.pilot != CARRIER]:
            margin, index = min((self._region.margin(self._fit, k), k) for k in links)
            if margin > 0:
                break
            kept = list(self._fit.links)
            dropped.append(kept.pop(index))
            self._fit = self._fit.with_links(kept)
        fit = self._fit
        return {link.pilot: fit.with_links([link], fit.residual) for link in dropped}
