"""The accuracy budget, and the evaluator that measures the share of it that a candidate uses.

The search compares a candidate with a wide core, which is quick; a confirmation, with float.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from tqdm import tqdm

from ...model.cores import AnyConfig
from ...model.scoring import Z95
from ...model.util.settings import check_number
from ..accuracy_report import QUANTITIES
from ..adapter import Drawn, Errors, study_of
from ..runner.jobs import Chunk, Sums
from ..runner.runner import Runner
from ..tally import Tally, sums_of, with_prefix, without_prefix
from ..trials import draw, trial_job
from .moves import Key, key_of

Tallies = Mapping[float, Tally]
"""One candidate's results, by SNR."""

# Where float has many outliers, chance alone moves a few percent of them in or out.
OUTLIER_SHARE = 0.05
EXTRA_FLAGS = 0.005
RESIDUAL_DB = 0.5
CONFIRMATION_FACTOR = 8
# Chunks that a worker keeps, of a few megabytes each: more than a search comes back to.
_KEPT_CHUNKS = 32


class BudgetShare(NamedTuple):
    """The share that a candidate uses of one limit at one SNR."""

    share: float
    """The share of the limit that is used. Above 1, the limit is broken."""
    snr_db: float
    text: str


@dataclass(frozen=True, kw_only=True)
class Budget:
    """The most loss and extra outliers that a core may have against its reference."""

    loss_db: float
    outliers: float
    """The share of links that may be outliers beyond the reference's."""

    def __post_init__(self) -> None:
        check_number("the loss budget in dB", self.loss_db, 1e-9, 10)
        check_number("the share of extra outliers", self.outliers, 1e-9, 1)

    def other_shares(
        self, snr_db: float, tally: Tally, *, health: bool = True
    ) -> Iterator[BudgetShare]:
        """The shares of the other limits: outliers and, with ``health``, flags and residual."""
        for quantity in tally.quantities:
            score = tally.score(quantity)
            own, other = (s.outlier_rate for s in (score, score.reference))
            share = (own - other) / (self.outliers + OUTLIER_SHARE * other)
            text = f"{own:.2%} of {QUANTITIES[quantity]}s are outliers, against {other:.2%}"
            yield BudgetShare(share, snr_db, text)
        if not health:
            return
        own, other = tally.flagged, tally.reference_flagged
        share = (own - other) / (EXTRA_FLAGS + OUTLIER_SHARE * other)
        yield BudgetShare(share, snr_db, f"{own:.2%} of frames are flagged, against {other:.2%}")
        share = abs(tally.residual_db) / max(RESIDUAL_DB, 2 * self.loss_db)
        yield BudgetShare(share, snr_db, f"the residual power is off by {tally.residual_db:.2f} dB")

    def worst_share(
        self, tallies: Tallies, *, margins: int = 1, health: bool = True
    ) -> BudgetShare:
        """The largest share of any limit, with each loss raised by ``margins`` of its margins."""
        shares: list[BudgetShare] = []
        for snr_db, tally in tallies.items():
            shares += self.other_shares(snr_db, tally, health=health)
            for quantity in tally.quantities:
                loss, margin = tally.score(quantity).loss_db
                # With nothing but outliers on both sides there is no excess to compare.
                if not math.isnan(loss):
                    text = f"the {QUANTITIES[quantity]} loses {loss:.3g} ± {margin:.2g} dB"
                    shares.append(
                        BudgetShare((loss + margins * margin) / self.loss_db, snr_db, text)
                    )
        return max(shares)


def worst_loss(tallies: Tallies) -> tuple[float, float]:
    """The highest loss over SNRs and quantities, and its margin."""
    losses = [tally.score(q).loss_db for tally in tallies.values() for q in tally.quantities]
    known = [loss for loss in losses if not math.isnan(loss.value)]
    return max(known, default=(math.nan, math.nan))


"""A confirmation has this many times the search's frames."""


class FrameSet(NamedTuple):
    """A seeded set of frames at each SNR. Sets with different numbers share no draw."""

    number: int
    frames: int
    snr_db: tuple[float, ...]


class Evaluation(NamedTuple):
    """A candidate, and its accuracy against the wide core."""

    config: AnyConfig
    budget_share: float
    """The largest share of any limit that it uses. Up to 1, a confirmation should pass."""
    combined_share: float
    """The root sum of squares of all shares. It rises with each of them, so it can rank moves."""
    loss_db: float
    """The expected loss against float."""
    tallies: Tallies


def _fixed(config: AnyConfig, drawn: Drawn) -> Errors:
    return study_of(config).errors(drawn, "fixed", config.method)


@lru_cache(_KEPT_CHUNKS)
def _prepared(
    chunk: Chunk, wide: AnyConfig, snr_db: float, against_float: bool
) -> tuple[Drawn, Errors]:
    drawn = draw(chunk, wide, snr_db)
    reference = _fixed(wide, drawn)
    if against_float:
        # Float has another stop rule, so flags and the residual are still the wide core's.
        exact = study_of(wide).errors(drawn, "float", study_of(wide).reference_of(wide.method))
        reference = reference._replace(error=exact.error)
    return drawn, reference


def _trial(
    chunk: Chunk,
    config: AnyConfig,
    snr_db: float,
    candidates: Sequence[AnyConfig],
    against_float: bool,
) -> Sums:
    drawn, reference = _prepared(chunk, config, snr_db, against_float)
    sums = {}
    for index, candidate in enumerate(candidates):
        sums |= with_prefix(index, sums_of(_fixed(candidate, drawn), reference))
    return sums


class Evaluator:
    """Measures candidates, all of which differ from ``wide`` in their formats alone."""

    def __init__(
        self,
        wide: AnyConfig,
        budget: Budget,
        search: FrameSet,
        seed: int,
        runner: Runner,
        bar: tqdm,
    ) -> None:
        self.budget, self.search, self.runner = budget, search, runner
        self.wide, self.seed = wide, seed
        self.candidates = 0
        self._bar = bar
        self._frame_sets = search.number
        self._evaluations: dict[FrameSet, dict[Key, Evaluation]] = {}
        self._baseline: Tallies = {}

    def stage(self, name: str) -> None:
        self._bar.set_description(name, refresh=False)

    def fresh(self, snr_db: tuple[float, ...], factor: int = CONFIRMATION_FACTOR) -> FrameSet:
        """A new set of frames, which no candidate has been run on."""
        self._frame_sets += 1
        return FrameSet(self._frame_sets, factor * self.search.frames, snr_db)

    def compare_with(self, wide: AnyConfig, baseline: Tallies | None = None) -> None:
        """Make ``wide`` the search's reference; ``baseline`` is its own result against float."""
        self.wide, self._baseline, self._evaluations = wide, baseline or {}, {}

    def measure(self, candidates: Sequence[AnyConfig], frame_set: FrameSet) -> list[Tallies]:
        """Measure against float. Drawing and float cost the most, so candidates share each job."""
        return self._run([candidates], frame_set, against_float=True)

    def screen(
        self, candidates: Sequence[AnyConfig], frame_set: FrameSet | None = None
    ) -> list[Evaluation]:
        """Evaluate against the wide core, by default on the search's frames. Results are cached."""
        frame_set = frame_set or self.search
        known = self._evaluations.setdefault(frame_set, {})
        new = {key_of(each): each for each in candidates if key_of(each) not in known}
        results = self._run([[each] for each in new.values()], frame_set, against_float=False)
        known.update(zip(new, map(self._evaluate, new.values(), results), strict=True))
        return [known[key_of(each)]._replace(config=each) for each in candidates]

    def _run(
        self, groups: Sequence[Sequence[AnyConfig]], frame_set: FrameSet, *, against_float: bool
    ) -> list[Tallies]:
        jobs = [
            trial_job(
                _trial,
                self.wide,
                snr_db,
                {"candidates": group, "against_float": against_float},
                frames=frame_set.frames,
                seed=(self.seed, frame_set.number),
            )
            for group in groups
            for snr_db in frame_set.snr_db
        ]
        totals = iter(self.runner.run(jobs, "measuring"))
        results: list[Tallies] = []
        for group in groups:
            sums = {snr_db: next(totals) for snr_db in frame_set.snr_db}
            for index in range(len(group)):
                results.append({snr: Tally(without_prefix(index, sums[snr])) for snr in sums})
        self.candidates += len(results)
        self._bar.update(len(results))
        return results

    def _evaluate(self, config: AnyConfig, tallies: Tallies) -> Evaluation:
        shares, losses = [0.0], [0.0]
        for snr_db, tally in tallies.items():
            # Counts of rare events are noisy: a small share is ignored, and some is kept in hand.
            shares += [
                max(2 * use.share - 0.5, 0) for use in self.budget.other_shares(snr_db, tally)
            ]
            for quantity in tally.quantities:
                baseline, room = self._room(snr_db, quantity, tally.score(quantity).links)
                distortion = tally.distortion_db(quantity)
                shares.append(distortion / room)
                losses.append(baseline + distortion)
        return Evaluation(config, max(shares), math.hypot(*shares), max(losses), tallies)

    def _room(self, snr_db: float, quantity: str, links: float) -> tuple[float, float]:
        """The wide core's loss, and the part of the budget that a candidate may add to it."""
        budget, baseline, baseline_margin = self.budget.loss_db, 0.0, 0.0
        if self._baseline:
            tally = self._baseline[min(self._baseline, key=lambda each: abs(each - snr_db))]
            loss, links = tally.score(quantity).loss_db, tally.score(quantity).links
            if math.isfinite(loss.value + loss.margin):
                baseline, baseline_margin = max(loss.value, 0), loss.margin
        # The cross term that the distortion leaves out sets a confirmation's margin.
        margin = math.hypot(baseline_margin, Z95 * math.sqrt(40 / math.log(10) * budget / links))
        return baseline, max(budget - baseline - 1.5 * margin, budget / 10)
