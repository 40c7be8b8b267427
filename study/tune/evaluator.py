"""The accuracy budget of a schedule, and its measurement on the bit-accurate model."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...model import BasisConfig, Config, Frames, Status
from ...model.sage.result import Estimate
from ...model.sage.scaling import estimate_through
from ...model.util.progress import progress_bar
from ...model.util.settings import check_number
from ..adapter import Drawn, Errors, study_of
from ..runner.jobs import Chunk, Sums
from ..runner.runner import Runner
from ..sage.adapter import at_the_port, errors_of
from ..tally import Tally, sums_of
from ..trials import trial_job
from .schedules import Tunable

CONFIRMATION_FACTOR = 8
DRIFT = 0.02
"""How far the offsets of a tracked frame have moved since the last, in cycles over a pilot."""


class Accuracy(NamedTuple):
    """The worst figures over the SNRs, and over offset and gain."""

    excess_db: float
    outliers: float
    unconverged: float
    """The share of frames that the sweep limit leaves flagged ``NOT_CONVERGED``."""

    def __str__(self) -> str:
        return (
            f"excess {self.excess_db:z.2f} dB, {self.outliers:.2%} outliers and "
            f"{self.unconverged:.1%} of frames not converged"
        )


@dataclass(frozen=True)
class Trial:
    """One schedule's results at each SNR."""

    config: Tunable
    tracking: bool
    tallies: dict[float, Tally]
    unconverged: dict[float, float]

    def accuracy(self, *, upper: bool = False) -> Accuracy:
        """With ``upper``, excess and outliers are the upper ends of their 95% intervals."""
        scores = [tally.score(q) for tally in self.tallies.values() for q in tally.quantities]
        excess = [each.excess_db.high if upper else each.excess_db.value for each in scores]
        outliers = [each.outlier_interval.high if upper else each.outlier_rate for each in scores]
        if isinstance(self.config, BasisConfig):
            # Its basis has more unknowns than the bound, and no schedule wins that back.
            excess = [each.loss_db.high if upper else each.loss_db.value for each in scores]
            outliers = [a - b.reference.outlier_rate for a, b in zip(outliers, scores, strict=True)]
        return Accuracy(_worst(excess), max(outliers), max(self.unconverged.values()))

    def screening(self) -> Accuracy:
        """The excess as that over float on the same frames, which few frames measure well."""
        tallies = self.tallies.values()
        losses = [tally.score(q).loss_db.value for tally in tallies for q in tally.quantities]
        return self.accuracy()._replace(excess_db=_worst(losses))


def _worst(decibels: list[float]) -> float:
    return max(math.inf if math.isnan(each) else each for each in decibels)


def make_budget(excess_db: float, outliers: float, unconverged: float) -> Accuracy:
    return Accuracy(
        check_number("the most excess in dB", excess_db, 1e-3, 14),
        check_number("the share of outliers", outliers, 1e-6, 1),
        check_number("the share of frames not converged", unconverged, 0, 1),
    )


def is_within(accuracy: Accuracy, budget: Accuracy) -> bool:
    return all(figure <= most for figure, most in zip(accuracy, budget, strict=True))


class Evaluator:
    """Measures schedules for one scenario. All candidates meet the same frames."""

    def __init__(
        self, config: Tunable, snr_db: tuple[float, ...], frames: int, seed: int, runner: Runner
    ) -> None:
        self._config, self._snr_db, self._frames = config, snr_db, frames
        self._seed, self._runner = seed, runner
        self.bar = progress_bar(None, "tuning", "schedule")
        self.screened: dict[tuple[Tunable, bool], Trial] = {}
        self.confirmed: list[Trial] = []

    def screen(self, candidate: Tunable, tracking: bool) -> Trial:
        if (candidate, tracking) not in self.screened:
            self.screened[candidate, tracking] = self._measure(candidate, tracking, self._frames, 0)
        return self.screened[candidate, tracking]

    def confirm(self, candidate: Tunable, tracking: bool) -> Trial:
        """Measure on more frames, which neither the search nor another confirmation has seen."""
        frames, draw = CONFIRMATION_FACTOR * self._frames, len(self.confirmed) + 1
        self.confirmed.append(self._measure(candidate, tracking, frames, draw))
        return self.confirmed[-1]

    def _measure(self, candidate: Tunable, tracking: bool, frames: int, draw: int) -> Trial:
        arguments = {
            "candidate": candidate.replace(lanes=1) if isinstance(candidate, Config) else candidate,
            "tracking": tracking,
            "paired": not draw or isinstance(candidate, BasisConfig),
        }
        jobs = [
            trial_job(_trial, self._config, snr, arguments, frames=frames, seed=(self._seed, draw))
            for snr in self._snr_db
        ]
        totals = dict(zip(self._snr_db, self._runner.run(jobs, "measuring"), strict=True))
        self.bar.update()
        tallies = {snr: Tally(sums) for snr, sums in totals.items()}
        unconverged = {snr: float(sums["unconverged"]) / frames for snr, sums in totals.items()}
        return Trial(candidate, tracking, tallies, unconverged)


@lru_cache(maxsize=16)
def _draw(chunk: Chunk, config: Tunable, snr_db: float) -> Drawn:
    """Drawing frames and their bound takes longer than a candidate does, so they are kept."""
    return study_of(config).draw(chunk.frames, snr_db, chunk.rng())


@lru_cache(maxsize=16)
def _reference(chunk: Chunk, config: Tunable, snr_db: float) -> Errors:
    """The errors of the float estimator with its default limits."""
    if isinstance(config, BasisConfig):
        unlimited = config.replace(search_sweeps=0, shift_sweeps=-1, max_sweeps=0, search_bins=0)
    else:
        unlimited = Config(pilots=config.pilots, cfo_range=config.cfo_range)
    return study_of(unlimited).errors(_draw(chunk, config, snr_db), "float", unlimited.method)


def _trial(
    chunk: Chunk, config: Tunable, snr_db: float, candidate: Tunable, tracking: bool, paired: bool
) -> Sums:
    drawn = _draw(chunk, config, snr_db)
    if tracking and isinstance(drawn, Frames) and isinstance(candidate, Config):
        errors = errors_of(_track(at_the_port(drawn)[0], candidate), drawn)
    else:
        errors = study_of(candidate).errors(drawn, "fixed", candidate.method)
    unconverged = np.count_nonzero(errors.status & Status.NOT_CONVERGED)
    reference = _reference(chunk, config, snr_db) if paired else None
    return sums_of(errors, reference) | {"unconverged": np.array(unconverged)}


def _track(samples: np.ndarray, config: Config) -> Estimate:
    """Track each frame from the search of a copy whose offsets lie ``DRIFT`` away."""
    from ...model.fixed import CoreModel

    model, signs = CoreModel(config), np.resize([1, -1], len(samples))[:, None, None]
    earlier = samples * np.exp(
        2j * np.pi * DRIFT * signs * np.arange(config.length) / config.length
    )

    def run(words: np.ndarray, antenna: np.ndarray, _: np.ndarray) -> np.ndarray:
        return model.run(words, antenna, np.arange(len(words)) % 2)

    pairs = np.concatenate([earlier, samples], axis=1)
    both = estimate_through(run, pairs, config, full_scale=1.0)
    kept = ("cfo", "channel", "residual_power", "sweeps", "status")
    return Estimate(pilots=config.pilots, **{key: getattr(both, key)[:, 1:] for key in kept})
