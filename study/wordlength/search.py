"""The search for the cheapest formats that are confirmed to meet a budget.

It finds a wide core, narrows each point alone, descends greedily, and confirms on fresh frames.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import NamedTuple

from ...model.cores import AnyConfig
from ...model.errors import CheckError
from ..adapter import PointRange
from .cost import Costs
from .evaluator import BudgetShare, Evaluation, Evaluator, FrameSet, Tallies
from .moves import changed, key_of, toward, widened, with_width
from .points import (
    Sensitivity,
    compare_roundings,
    grow_ranges,
    range_log,
    sweep_points,
    trim_ranges,
)

# Moves that are measured anew at each step. It is fixed, so that workers do not change the path.
_BATCH = 3
# The front goes on to this many times the budget.
_OVERSHOOT = 10
_WIDER_BITS = 4
_WIDENINGS = 6
_FRONT_POINTS = 14
_FAR_OVER = 10
# Up to this share of the budget a uniform width may yet pass a confirmation, and is tried.
_PLAUSIBLE = 1.5


class Descent:
    """Greedy search. Each move's last loss per bit is cached, and only the best are remeasured.

    Where the cost is resources, the loss is per LUT equivalent, and dropping a rounder is a move.
    """

    def __init__(self, evaluator: Evaluator, costs: Costs) -> None:
        self._evaluator, self._costs = evaluator, costs
        kinds = ("bit", "floor") if costs.measure == "resources" else ("bit",)
        self._loss_per_bit = dict.fromkeys(product(evaluator.wide.formats, kinds), 0.0)
        self.path: list[Evaluation] = []

    def run(self, negligible: Mapping[str, int]) -> Evaluation:
        """Return the cheapest step within the budget. ``path`` goes on beyond the budget."""
        wide, spare = self._evaluator.wide, 0
        while not self.path or self.path[0].budget_share > 1:
            widths = {p: min(negligible[p] + spare, f.width) for p, f in wide.formats.items()}
            self.path = self._evaluator.screen([toward(wide, widths.__getitem__)])
            spare += 1
        self._advance(len(self._loss_per_bit), 1)
        while self._advance(_BATCH, 1) or self._advance(len(self._loss_per_bit), 1):
            pass
        chosen = self.path[-1]
        far = _OVERSHOOT * self._evaluator.budget.loss_db
        while self.path[-1].loss_db < far and self._advance(_BATCH, math.inf):
            pass
        return chosen

    def _advance(self, count: int, limit: float) -> bool:
        """Measure the ``count`` most promising moves; take the best that keeps within ``limit``."""
        here, trials = self.path[-1], {}
        for move in sorted(self._loss_per_bit, key=self._loss_per_bit.__getitem__):
            if len(trials) < count and (trial := _after(here.config, *move)):
                trials[move] = trial
        steps = dict(zip(trials, self._evaluator.screen(list(trials.values())), strict=True))
        cost, *costs = self._costs.of([here.config, *trials.values()])
        allowed = []
        for (move, step), new_cost in zip(steps.items(), costs, strict=True):
            saved, added = cost - new_cost, step.combined_share - here.combined_share
            self._loss_per_bit[move] = max(added, 0) / saved if saved > 0 else math.inf
            if saved > 0 and step.budget_share <= limit:
                allowed.append(move)
        if not allowed:
            return False
        best = min(allowed, key=self._loss_per_bit.__getitem__)
        self.path.append(steps[best])
        # A step twice as large brings four times the noise.
        self._loss_per_bit[best] *= 4
        return True


def _after(config: AnyConfig, point: str, kind: str) -> AnyConfig | None:
    if kind == "bit":
        return with_width(config, point, config.formats[point].width - 1)
    already = config.formats[point].rounding == "floor"
    return None if already else changed(config, point, rounding="floor")


def repair(evaluator: Evaluator, config: AnyConfig, failed: FrameSet) -> AnyConfig:
    """Widen ``config`` where that helps most, until it passes on the frames that it failed on."""
    wide, here = evaluator.wide, evaluator.screen([config], failed)[0]
    while key_of(config) != key_of(wide):
        options = []
        for point, each in config.formats.items():
            limit = wide.formats[point]
            if each.width < limit.width:
                options.append(with_width(config, point, each.width + 1))
            if each.rounding != limit.rounding:
                options.append(changed(config, point, rounding=limit.rounding))
        options = [option for option in options if option] or [wide]
        best = min(evaluator.screen(options, failed), key=lambda each: each.combined_share)
        if best.combined_share > 0.99 * here.combined_share:
            # No one point is to blame, as when two in a row drop the same bit.
            widths = {p: min(f.width + 1, wide.formats[p].width) for p, f in config.formats.items()}
            wider = toward(config, widths.__getitem__)
            (best,) = evaluator.screen([wide if key_of(wider) == key_of(config) else wider], failed)
        config, here = best.config, best
        if here.budget_share <= 1:
            break
    return config


class Confirmed(NamedTuple):
    """A design, and its results against float on fresh frames."""

    config: AnyConfig
    tallies: Tallies


@dataclass(frozen=True, kw_only=True)
class SearchResult:
    given: Confirmed
    chosen: Confirmed
    failures: list[tuple[AnyConfig, BudgetShare]]
    uniform: Confirmed | None
    uniform_width: int | None
    uniform_steps: list[Evaluation]
    front: list[tuple[Evaluation, Tallies]]
    ranges: Mapping[str, PointRange]
    sensitivities: Mapping[str, Sensitivity]
    roundings: Mapping[str, Mapping[str, Evaluation]]


def search(
    config: AnyConfig,
    evaluator: Evaluator,
    costs: Costs,
    *,
    snr_db: tuple[float, ...],
    headroom_db: float,
) -> SearchResult:
    """Run every stage. Raises :class:`CheckError` if no formats meet the budget."""
    evaluator.stage("ranges")
    _find_wide_core(evaluator, config, snr_db, headroom_db)
    evaluator.stage("each point alone")
    sensitivities = sweep_points(evaluator)
    evaluator.stage("searching")
    descent = Descent(evaluator, costs)
    winner = descent.run({point: each.negligible for point, each in sensitivities.items()})
    evaluator.stage("uniform widths")
    uniforms = _uniform_steps(evaluator)

    evaluator.stage("confirming")
    frame_set = evaluator.fresh(snr_db)
    # Held to loss and outliers alone, so that the saving is never overstated.
    uniform_share = partial(evaluator.budget.worst_share, health=False)
    plausible = {
        width: step.config
        for width, step in uniforms.items()
        if uniform_share(step.tallies, margins=-1).share <= _PLAUSIBLE
    }
    first = [winner.config, config, *list(plausible.values())[:2]]
    tallies, given, *ready = evaluator.measure(first, frame_set)
    uniform = uniform_width = None
    for width, candidate in plausible.items():
        result = ready.pop(0) if ready else evaluator.measure([candidate], frame_set)[0]
        if uniform_share(result).share <= 1:
            uniform, uniform_width = Confirmed(candidate, result), width
            break
    chosen, failures = winner.config, []
    while (worst := evaluator.budget.worst_share(tallies)).share > 1:
        if key_of(chosen) == key_of(evaluator.wide):
            raise _budget_error(evaluator, tallies)
        failures.append((chosen, worst))
        chosen = repair(evaluator, chosen, frame_set._replace(snr_db=(worst.snr_db,)))
        frame_set = evaluator.fresh(snr_db)
        (tallies,) = evaluator.measure([chosen], frame_set)

    evaluator.stage("rounding and the front")
    front = _thinned(descent.path, winner)
    measured = evaluator.measure(
        [step.config for step in front], evaluator.fresh(evaluator.search.snr_db, 2)
    )
    return SearchResult(
        given=Confirmed(config, given),
        chosen=Confirmed(chosen, tallies),
        failures=failures,
        uniform=uniform,
        uniform_width=uniform_width,
        uniform_steps=list(uniforms.values()),
        front=list(zip(front, measured, strict=True)),
        ranges=range_log(evaluator, chosen, evaluator.fresh(snr_db, 1)),
        sensitivities=sensitivities,
        roundings=compare_roundings(evaluator, chosen),
    )


def _find_wide_core(
    evaluator: Evaluator, config: AnyConfig, snr_db: tuple[float, ...], headroom_db: float
) -> None:
    """Give the evaluator a core with tight ranges, so wide that more bits would change nothing."""
    wide = widened(config, _WIDER_BITS)
    for _ in range(_WIDENINGS):
        evaluator.compare_with(widened(wide, _WIDER_BITS))
        if evaluator.screen([wide])[0].budget_share < 0.02:
            break
        wide = evaluator.wide
    everywhere = evaluator.search._replace(snr_db=snr_db)
    frame_set = evaluator.fresh(evaluator.search.snr_db)
    evaluator.compare_with(wide)
    (baseline,) = evaluator.measure([wide], frame_set)
    # Some points saturate by design, so ranges grow only if the loss calls for it.
    if (use := evaluator.budget.worst_share(baseline, margins=-1).share) > 0.25:
        grown = grow_ranges(evaluator, wide, everywhere, headroom_db)
        evaluator.compare_with(grown)
        (other,) = evaluator.measure([grown], frame_set)
        if evaluator.budget.worst_share(other, margins=-1).share < use - 0.1:
            wide, baseline = grown, other
    if evaluator.budget.worst_share(baseline).share > 1:
        raise _budget_error(evaluator, baseline)
    evaluator.compare_with(wide, baseline)
    evaluator.compare_with(trim_ranges(evaluator, everywhere, headroom_db), baseline)


def _budget_error(evaluator: Evaluator, tallies: Tallies) -> CheckError:
    budget = evaluator.budget
    use, outcome = budget.worst_share(tallies), "no formats can be shown to meet"
    cure = "Allow more, or narrow that interval with more frames"
    if (at_best := budget.worst_share(tallies, margins=-1)).share > 1:
        use, outcome = at_best, "no formats meet"
        cure = (
            "Word length is not the limit: allow more, narrow the SNR range, or change the sweep "
            "limits, the tolerance or the input level"
        )
    return CheckError(
        f"{outcome} a budget of {budget.loss_db:g} dB: even with words so wide that more bits "
        f"change nothing, at {use.snr_db:g} dB SNR {use.text}. {cure}."
    )


def _uniform_steps(evaluator: Evaluator) -> dict[int, Evaluation]:
    """The designs with one width for all points, from far too narrow to the widest."""
    widest = max(each.width for each in evaluator.wide.formats.values())
    steps: dict[int, Evaluation] = {}
    for width in range(widest, 1, -1):
        uniform = toward(evaluator.wide, lambda _, width=width: width)
        (steps[width],) = evaluator.screen([uniform])
        if steps[width].loss_db > _FAR_OVER * evaluator.budget.loss_db:
            break
    return dict(sorted(steps.items()))


def _thinned(path: list[Evaluation], winner: Evaluation) -> list[Evaluation]:
    """The Pareto front of the search's path, thinned to a few steps."""
    front: list[Evaluation] = []
    for step in reversed(path):
        if not front or step.loss_db < front[-1].loss_db or step is winner:
            front.append(step)
    stride = -(-len(front) // _FRONT_POINTS)
    return [step for index, step in enumerate(front) if index % stride == 0 or step is winner]
