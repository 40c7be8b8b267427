"""The hypothesis that a frame's links all arrive on one sample.

Short pilots mask each other, and ambiguous ones such as Hadamard rows pass for each other at other
delays. Taken one at a time they end in the wrong places, where the joint estimator does not.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import rotated_pilots
from ..sage.reference import estimate
from .arrivals import PLACE, Arrivals, knee_of, misfit, surprise
from .evidence import log_likelihood, weigh
from .levels import Levels
from .templates import power_of

_SHORT, _MOST_VALUES = 128, 1 << 13
# The log-likelihood that each delay of its own must gain.
_FREE_DELAY = 6.0
_MOST_STEPS, _FLANK = 8, 16
_BATCH_VALUES = 1 << 15


class _Trial(NamedTuple):
    """The joint fit at one start, with each sample's power before and after it."""

    places: np.ndarray
    whole: np.ndarray
    left: np.ndarray

    def merit(self, knee: np.ndarray) -> float:
        return float(misfit(self.whole, knee) - misfit(self.left, knee))


def try_aligned(arrivals: Arrivals, levels: Levels) -> None:
    """Replace each crowd of arrivals by one aligned frame, where that explains as much."""
    templates = arrivals.templates
    if not 1 < len(templates) <= _MOST_VALUES // templates.length:
        return
    if templates.is_ambiguous or templates.length <= _SHORT:
        crowds = sorted(_doubtful(arrivals, levels), key=lambda crowd: crowd["time"].mean())
        size = 3 * max(_BATCH_VALUES // templates.pilots.size, 1)
        for first in range(0, len(crowds), size):
            # Neighbours take turns, since each needs the other cancelled.
            for turn in range(first, min(first + 3, len(crowds))):
                _try(arrivals, crowds[turn : first + size : 3])


def _doubtful(arrivals: Arrivals, levels: Levels) -> Iterator[np.ndarray]:
    """The arrivals around each strongest one, unless they are plainly a whole frame already."""
    templates, places = arrivals.templates, arrivals.places
    evidence = weigh(arrivals, np.arange(len(places)))
    firm = log_likelihood(evidence["snr"], evidence["freedom"]) > levels.link
    order, unclaimed = np.argsort(places["time"]), ~places["aligned"]
    times, reach = places["time"][order], templates.length * np.array([-0.7, 0.7])
    for seed in np.argsort(-np.abs(places["gain"])).tolist():
        if unclaimed[seed]:
            near = order[slice(*np.searchsorted(times, places["time"][seed] + reach))]
            near = near[unclaimed[near]]
            unclaimed[near], links = False, places[near[firm[near]]]
            if templates.is_ambiguous or len(np.unique(links["pilot"])) < len(templates):
                yield places[near]


def _try(arrivals: Arrivals, crowds: list[np.ndarray]) -> None:
    templates, length, residual = arrivals.templates, arrivals.templates.length, arrivals.residual
    firsts = np.array([round(crowd["time"].mean()) for crowd in crowds])
    spans = np.clip(firsts[:, None] + np.arange(-length, 2 * length), 0, len(residual) - 1)
    free = power_of(residual[spans])
    members = np.isin(arrivals.places["gain"], np.concatenate(crowds)["gain"])
    arrivals.remove(np.flatnonzero(members))
    whole, middle = power_of(residual[spans]), slice(length, 2 * length)
    knees = knee_of(free[:, middle], whole[:, middle])
    trials: dict[int, _Trial] = {}
    choices = [np.rint(crowd["time"]).astype(int).tolist() for crowd in crowds]
    starts: list[int] = []
    for _ in range(_MOST_STEPS if templates.is_ambiguous else 1):
        new = sorted({each for some in choices for each in some} - trials.keys())
        if not new:
            break
        trials.update(zip(new, _fit(arrivals, np.array(new)), strict=True))
        starts = [_likeliest(some, trials, residual) for some in choices]
        choices = [[start + step for step in (0, -1, 1, -2, 2, -4, 4)] for start in starts]
    knees = np.minimum(knees, [knee_of(trials[k].left, trials[k].whole) for k in starts])
    merits = misfit(whole, knees[:, None]) - misfit(free, knees[:, None])
    chosen = [
        crowd
        if merit - trials[start].merit(knee) > _FREE_DELAY * len(crowd)
        else trials[start].places
        for crowd, start, knee, merit in zip(crowds, starts, knees, merits, strict=True)
    ]
    arrivals.insert(np.concatenate(chosen))


def _likeliest(starts: list[int], trials: dict[int, _Trial], residual: np.ndarray) -> int:
    """The best start, if the noise has one level in the frame and others before and after it."""
    if len(starts) == 1:
        return starts[0]
    length, low = len(trials[starts[0]].left), max(min(starts) - _FLANK, 0)
    sums = np.cumsum(power_of(residual[low : max(starts) + length + _FLANK]), dtype=float)
    firsts = np.clip(np.array(starts) - low, 1, len(sums) - length - 1)
    left = np.array([trials[each].left.sum() for each in starts])
    energies = np.array([sums[firsts - 1], left, sums[-1] - sums[firsts + length - 1]])
    counts = np.array([firsts, np.full(len(starts), length), len(sums) - firsts - length])
    # Neither flank counts as quieter than the best fit leaves the frame.
    levels = np.maximum(energies / counts, left.min() / length + 1e-9 * sums[-1] / length + 1e-30)
    costs = (counts * np.log(levels) + energies / levels).sum(axis=0)
    costs += [surprise(trials[each].places["cfo"], length).sum() for each in starts]
    return starts[int(costs.argmin())]


def _fit(arrivals: Arrivals, starts: np.ndarray) -> list[_Trial]:
    templates, residual = arrivals.templates, arrivals.residual
    starts = np.clip(starts, templates.margin, len(residual) - templates.window - 1)
    frames = residual[starts[:, None] + np.arange(templates.length)]
    fit = estimate(
        frames[:, None], templates.pilots, cfo_range=templates.cfo_range,
        max_sweeps=len(templates) + 6, tolerance=0.1,
    )  # fmt: skip
    cfo, gains = fit.cfo[:, 0], fit.channel[:, 0]
    left = frames - np.einsum("fl,fln->fn", gains, rotated_pilots(templates.pilots, cfo))
    places = np.zeros(cfo.shape, PLACE)
    places["pilot"], places["time"], places["cfo"] = range(len(templates)), starts[:, None], cfo
    places["gain"], places["aligned"] = gains * np.exp(-2j * np.pi * cfo * templates.margin), True
    return [_Trial(*each) for each in zip(places, power_of(frames), power_of(left), strict=True)]
