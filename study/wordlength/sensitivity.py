"""Each point alone: how narrow it can be, and what dropping bits does in place of rounding."""

from collections.abc import Mapping
from typing import NamedTuple

from ...model.cores import AnyConfig
from .evaluator import Evaluator, Verdict
from .moves import changed, with_width

# Twenty points at this strain each still leave most of the budget.
_HARMLESS = 0.015
_RUINOUS = 3.0


class Sensitivity(NamedTuple):
    verdicts: Mapping[int, Verdict]
    """By width, with every other point wide."""
    harmless: int
    """The width down to which the point costs next to nothing."""
    alone: int
    """The width down to which it meets the budget, if it may have all of it."""


def sweep_points(judge: Evaluator) -> dict[str, Sensitivity]:
    """Narrow each point alone: by bisection to where it starts to matter, then bit by bit."""
    wide = judge.wide
    tried: dict[str, dict[int, Verdict]] = {
        point: {each.width: judge.screen([wide])[0]} for point, each in wide.formats.items()
    }
    options = {
        point: {w: c for w in range(2, each.width) if (c := with_width(wide, point, w))}
        for point, each in wide.formats.items()
    }

    def down_to(point: str, limit: float) -> int:
        widths = sorted(tried[point], reverse=True)
        broken = next((w for w in widths if tried[point][w].strain > limit), 0)
        return min(w for w in widths if w > broken)

    def next_width(point: str) -> int | None:
        harmless = down_to(point, _HARMLESS)
        below = max((w for w in tried[point] if w < harmless), default=0)
        if between := [w for w in options[point] if below < w < harmless]:
            return between[len(between) // 2]
        bearable = down_to(point, _RUINOUS)
        left = [w for w in options[point] if bearable - 1 <= w < harmless and w not in tried[point]]
        return max(left, default=None)

    while batch := {point: w for point in tried if (w := next_width(point))}:
        verdicts = judge.screen([options[point][w] for point, w in batch.items()])
        for (point, width), verdict in zip(batch.items(), verdicts, strict=True):
            tried[point][width] = verdict
    return {
        point: Sensitivity(dict(sorted(each.items())), down_to(point, _HARMLESS), down_to(point, 1))
        for point, each in tried.items()
    }


def compare_roundings(judge: Evaluator, chosen: AnyConfig) -> dict[str, dict[str, Verdict]]:
    """Each point alone at its chosen width, by floor and by rounding, where it allows them."""
    trials = {}
    for point, each in chosen.formats.items():
        nearest = each.rounding if each.rounding.startswith("half") else "half-even"
        for name, rounding in (("floor", "floor"), ("round", nearest)):
            if trial := changed(judge.wide, point, **each.to_dict() | {"rounding": rounding}):
                trials[point, name] = trial
    results: dict[str, dict[str, Verdict]] = {point: {} for point in chosen.formats}
    for (point, name), verdict in zip(trials, judge.screen(list(trials.values())), strict=True):
        results[point][name] = verdict
    return results
