"""Branch and bound over schedules, by their worst-case latency."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import product
from typing import Any, TypeVar, cast

from ...model import BasisConfig, Config
from ...model.basis.config import BANKS
from ...model.errors import CheckError, InputError
from ...model.likelihood.search import default_search_sweeps
from ...model.sage import schedule
from ...model.sage.config import default_max_sweeps
from .evaluator import Accuracy, Evaluator, Trial, is_within
from .schedules import Tunable, worst_latency

LOOSE_TOLERANCE = 1.0
"""Where a sweep shrinks the error many times over, a movement this small shows convergence."""
_CONFIRMATIONS = 8

_GREEDY_SHARE = 0.6
"""A greedy search ends at the edge of what it is allowed, so it is allowed less than the budget."""

_Passes = Callable[[Tunable], bool]
_Config = TypeVar("_Config", Config, BasisConfig)


def shortest(config: Tunable, evaluator: Evaluator, budget: Accuracy) -> tuple[Trial, Trial]:
    """The confirmations of the shortest schedule, with a search and when tracking."""

    share = _GREEDY_SHARE if isinstance(config, BasisConfig) else 1
    allowed = budget._replace(excess_db=share * budget.excess_db, outliers=share * budget.outliers)

    def confirmed(find: Callable[[_Passes], Tunable | None], tracking: bool) -> Trial:
        rejected: set[Tunable] = set()

        def passes(candidate: Tunable) -> bool:
            trial = evaluator.screen(candidate, tracking)
            limit = budget if candidate == config else allowed
            return candidate not in rejected and is_within(trial.screening(), limit)

        while len(rejected) < _CONFIRMATIONS and (candidate := find(passes)):
            trial = evaluator.confirm(candidate, tracking)
            if is_within(trial.accuracy(upper=True), budget):
                return trial
            rejected.add(candidate)
        raise _failure(evaluator, budget, tracking, bool(rejected))

    if isinstance(config, BasisConfig):
        trial = confirmed(partial(_least_basis, config), False)
        return trial, trial

    def both(may_overlap: bool) -> tuple[Trial, Trial]:
        searched = confirmed(partial(_least_latency, config, may_overlap), False)
        limits, chosen = range(1, _most_sweeps(config) + 1), cast(Config, searched.config)
        tracked = partial(_fewest, lambda limit: chosen.replace(tracking_sweeps=limit), limits)
        return searched, confirmed(tracked, True)

    def slowest_frame(trials: tuple[Trial, Trial]) -> int:
        return max(worst_latency(trials[1].config, tracking) for tracking in (False, True))

    found = [both(may_overlap=True)]
    # Tracking has no serial sweep, so overlap can make it slower than a search.
    tuned = cast(Config, found[0][1].config)
    if tuned.overlap and slowest_frame(found[0]) > worst_latency(tuned):
        with suppress(CheckError):
            found.append(both(may_overlap=False))
    return min(found, key=slowest_frame)


def _most_sweeps(config: Config) -> int:
    return max(config.max_sweeps, default_max_sweeps(config.expanded))


def families(config: Config) -> Iterator[Config]:
    """Every kind of schedule that the configuration allows, each with one sweep."""
    length, cfo_range = config.length, config.cfo_range
    usual = schedule.default_block(length, cfo_range, "bank")
    searches = [("bank", usual), ("bank", usual // 2)]
    doublings = range(schedule.longest_block(length, cfo_range).bit_length())
    searches += [("fft", 1 << k) for k in reversed(doublings)]
    tolerances = dict.fromkeys([LOOSE_TOLERANCE] * config.expanded + [config.tolerance])
    for overlap, (search, block), tolerance in product((False, True), searches, tolerances):
        settings: dict[str, Any] = {"search": search, "search_block": block, "overlap": overlap}
        with suppress(InputError):
            yield config.replace(
                **settings, tolerance=tolerance, search_sweeps=1, max_sweeps=1, tracking_sweeps=1
            )


def _least_latency(config: Config, may_overlap: bool, passes: _Passes) -> Config | None:
    best, most_sweeps = None, _most_sweeps(config)
    most_searches = max(default_search_sweeps(config.transmitters), config.search_sweeps)
    for family in (each for each in families(config) if may_overlap or not each.overlap):
        # Overlap only ever costs accuracy, and a family that fails with every sweep needs no more.
        generous = family.replace(search_sweeps=most_searches, max_sweeps=most_sweeps)
        if not best and (family.overlap or not passes(generous)):
            continue
        for searches in range(1, most_searches + 1):
            limited = partial(_with_limits, family, searches)
            limits = range(searches, most_sweeps + 1)
            if best and not (limits := _faster(limited, limits, best)):
                break
            # One trial of the most sweeps usually settles it.
            if passes(limited(limits[-1])):
                best = _fewest(limited, limits, passes)
    return best


def _least_basis(config: BasisConfig, passes: _Passes) -> BasisConfig | None:
    """The shorter of the schedules that are left of the given limits and of the default ones."""
    usual = config.replace(search_sweeps=0, shift_sweeps=-1, max_sweeps=0, search_bins=0)
    found = [_lowered(each, passes) for each in (config, usual) if passes(each)]
    return min(found, key=worst_latency, default=None)


def _lowered(best: BasisConfig, passes: _Passes) -> BasisConfig:
    """Lower one setting after another, as far as it passes."""
    for key in ("search_sweeps", "shift_sweeps", "max_sweeps", "search_bins"):
        most, step = getattr(best, key), BANKS if key == "search_bins" else 1
        options = {}
        for value in range(most, -1, -step)[::-1]:
            with suppress(InputError):
                options[value] = best.replace(**{key: value})
        # A count of 0 that stands for the default comes back as that.
        kept = [each for value, each in options.items() if getattr(each, key) == value]
        best = _fewest(kept.__getitem__, range(len(kept)), passes) or best
    return best


def _with_limits(family: Config, search_sweeps: int, max_sweeps: int) -> Config:
    return family.replace(search_sweeps=search_sweeps, max_sweeps=max_sweeps)


def _faster(limited: Callable[[int], Config], limits: range, rival: Config) -> range:
    """The limits at which the latency is below the rival's."""
    bound = worst_latency(rival)
    return limits[: bisect_left(limits, bound, key=lambda limit: worst_latency(limited(limit)))]


def _fewest(limited: Callable[[int], _Config], limits: range, passes: _Passes) -> _Config | None:
    """The configuration with the lowest limit that passes, if more sweeps never do harm."""
    # Few sweeps are likely and cheap to try, so the step grows from the bottom.
    failed, step = -1, 1
    while not passes(limited(limits[tried := min(failed + step, len(limits) - 1)])):
        if tried == len(limits) - 1:
            return None
        failed, step = tried, 2 * step
    found = bisect_left(limits, True, failed + 1, tried, key=lambda limit: passes(limited(limit)))
    return limited(limits[found])


def _failure(
    evaluator: Evaluator, budget: Accuracy, tracking: bool, unconfirmed: bool
) -> CheckError:
    def overrun(accuracy: Accuracy) -> float:
        return max(each / max(most, 1e-9) for each, most in zip(accuracy, budget, strict=True))

    trials = evaluator.confirmed if unconfirmed else evaluator.screened.values()
    figures = (each.accuracy(upper=unconfirmed) for each in trials if each.tracking == tracking)
    kind = "tracking limit" if tracking else "schedule"
    cure = "give more --frames, " if unconfirmed else ""
    return CheckError(
        f"no {kind} keeps within {budget}; the nearest has {min(figures, key=overrun)}"
        f"{' at the upper ends of their intervals' * unconfirmed}.\nTo find one, {cure}widen the "
        "budget, raise the lowest --snr, or use pilots that differ more within the range"
    )
