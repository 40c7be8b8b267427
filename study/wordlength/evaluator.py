"""Runs candidates: quickly against a wide core while searching, at length against float."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from tqdm import tqdm

from ...model.cores import AnyConfig
from ..adapter import Errors, study_of
from ..runner.jobs import Chunk, Sums
from ..runner.runner import Runner
from ..tally import Z95, Tally, sums_of, with_prefix, without_prefix
from ..trials import trial_job
from .budget import Budget, Tallies
from .moves import key_of

CONFIRMATION_FACTOR = 8
"""A confirmation has this many times the search's frames."""
# Chunks that a worker keeps, of a few megabytes each: more than a search comes back to.
_KEPT_CHUNKS = 32


class Stream(NamedTuple):
    """Frames at each SNR. Streams with other numbers share no draw."""

    number: int
    frames: int
    snr_db: tuple[float, ...]


class Verdict(NamedTuple):
    """A candidate beside the wide core."""

    strain: float
    """The most that it uses of any limit: up to 1, a confirmation should pass."""
    weight: float
    """All uses together, which rises with each of them and so can rank moves."""
    loss_db: float
    """The loss against float to expect."""
    tallies: Tallies


def draw(chunk: Chunk, config: AnyConfig, snr_db: float) -> Any:
    return study_of(config).draw(config, chunk.frames, snr_db, chunk.rng())


def _fixed(config: AnyConfig, drawn: Any) -> Errors:
    subject = study_of(config)
    return subject.errors(config, drawn, "fixed", subject.method(config))


@lru_cache(_KEPT_CHUNKS)
def _prepared(
    chunk: Chunk, wide: AnyConfig, snr_db: float, against_float: bool
) -> tuple[Any, Errors]:
    drawn = draw(chunk, wide, snr_db)
    reference = _fixed(wide, drawn)
    if against_float:
        # Float has another stop rule, so flags and the residual are still the wide core's.
        subject = study_of(wide)
        exact = subject.errors(wide, drawn, "float", subject.method(wide))
        reference = reference._replace(error=exact.error)
    return drawn, reference


def _trial(
    chunk: Chunk, config: AnyConfig, snr_db: float, candidates: Sequence[Any], against_float: bool
) -> Sums:
    drawn, reference = _prepared(chunk, config, snr_db, against_float)
    sums = {}
    for index, candidate in enumerate(candidates):
        sums |= with_prefix(index, sums_of(_fixed(candidate, drawn), reference))
    return sums


class Evaluator:
    """Measures candidates, all of which differ from ``wide`` in their formats alone."""

    def __init__(
        self, budget: Budget, search: Stream, seed: int, runner: Runner, bar: tqdm
    ) -> None:
        self.budget, self.search, self.runner = budget, search, runner
        self.seed = seed
        self.candidates = 0
        self._bar = bar
        self._streams = search.number
        self._verdicts: dict[tuple[Any, ...], Verdict] = {}
        self._floor: Tallies = {}
        self.wide: Any = None

    def stage(self, name: str) -> None:
        self._bar.set_description(name, refresh=False)

    def fresh(self, snr_db: tuple[float, ...], factor: int = CONFIRMATION_FACTOR) -> Stream:
        """Frames that nothing has seen yet."""
        self._streams += 1
        return Stream(self._streams, factor * self.search.frames, snr_db)

    def compare_with(self, wide: AnyConfig, floor: Tallies | None = None) -> None:
        """Make ``wide`` the search's reference; ``floor`` is its own result against float."""
        self.wide, self._floor, self._verdicts = wide, floor or {}, {}

    def measure(self, candidates: Sequence[Any], stream: Stream) -> list[Tallies]:
        """Against float. Drawing and float cost the most, so the candidates share each job."""
        return self._run([candidates], stream, against_float=True)

    def screen(self, candidates: Sequence[Any], stream: Stream | None = None) -> list[Verdict]:
        """Against the wide core, by default on the search's frames."""
        stream = stream or self.search
        keys = [(stream, key_of(each)) for each in candidates]
        new = {key: each for key, each in zip(keys, candidates, strict=True)}
        new = {key: each for key, each in new.items() if key not in self._verdicts}
        results = self._run([[each] for each in new.values()], stream, against_float=False)
        self._verdicts |= {key: self._verdict(each) for key, each in zip(new, results, strict=True)}
        return [self._verdicts[key] for key in keys]

    def _run(
        self, groups: Sequence[Sequence[Any]], stream: Stream, *, against_float: bool
    ) -> list[Tallies]:
        jobs = [
            trial_job(
                _trial,
                self.wide,
                snr_db,
                {"candidates": group, "against_float": against_float},
                frames=stream.frames,
                seed=(self.seed, stream.number),
            )
            for group in groups
            for snr_db in stream.snr_db
        ]
        totals = iter(self.runner.run(jobs, "measuring"))
        results: list[Tallies] = []
        for group in groups:
            sums = {snr_db: next(totals) for snr_db in stream.snr_db}
            for index in range(len(group)):
                results.append({snr: Tally(without_prefix(index, sums[snr])) for snr in sums})
        self.candidates += len(results)
        self._bar.update(len(results))
        return results

    def _verdict(self, tallies: Tallies) -> Verdict:
        shares, losses = [0.0], [0.0]
        for snr_db, tally in tallies.items():
            # Counts of rare events are noisy: a little use is ignored, and some is kept in hand.
            shares += [max(2 * use.share - 0.5, 0) for use in self.budget.side_uses(snr_db, tally)]
            for quantity in tally.quantities:
                floor, room = self._room(snr_db, quantity, tally.score(quantity).links)
                distortion = tally.distortion_db(quantity)
                shares.append(distortion / room)
                losses.append(floor + distortion)
        return Verdict(max(shares), math.hypot(*shares), max(losses), tallies)

    def _room(self, snr_db: float, quantity: str, links: int) -> tuple[float, float]:
        """The wide core's loss, and what a confirmation will leave of the budget beside it."""
        budget, floor, doubt = self.budget.loss_db, 0.0, 0.0
        if self._floor:
            tally = self._floor[min(self._floor, key=lambda each: abs(each - snr_db))]
            loss, links = tally.loss_db(quantity), tally.score(quantity).links
            if math.isfinite(loss.value + loss.margin):
                floor, doubt = max(loss.value, 0), loss.margin
        # The cross term that the distortion leaves out sets a confirmation's margin.
        margin = math.hypot(doubt, Z95 * math.sqrt(40 / math.log(10) * budget / links))
        return floor, max(budget - floor - 1.5 * margin, budget / 10)
