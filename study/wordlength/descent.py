"""The search: from harmless widths, take the bit that costs least for what it saves, again."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from ...model.cores import AnyConfig
from .evaluator import Evaluator, Stream, Verdict
from .moves import changed, key_of, toward, with_width

Price = Callable[[Sequence[Any]], list[float]]
"""The cost of each of several configurations."""

# Moves that are measured anew at each step. It is fixed, so that workers do not change the path.
_BATCH = 3
# The front goes on to this many times the budget.
_OVERSHOOT = 10


class Step(NamedTuple):
    config: AnyConfig
    cost: float
    verdict: Verdict


class Descent:
    """Greedy and lazy: a move's last measured toll decides whether it is measured again."""

    def __init__(self, judge: Evaluator, price: Price, *, floors: bool) -> None:
        self._judge, self._price = judge, price
        kinds = ("bit", "floor") if floors else ("bit",)
        self._tolls = {(point, kind): 0.0 for point in judge.wide.formats for kind in kinds}
        self.path: list[Step] = []

    def run(self, harmless: Mapping[str, int]) -> Step:
        """The cheapest step within the budget. ``path`` then goes on beyond it."""
        wide, spare = self._judge.wide, 0
        while not self.path or self.path[0].verdict.strain > 1:
            widths = {p: min(harmless[p] + spare, f.width) for p, f in wide.formats.items()}
            self.path = self._steps([toward(wide, widths.__getitem__)])
            spare += 1
        self._advance(len(self._tolls), 1)
        while self._advance(_BATCH, 1) or self._advance(len(self._tolls), 1):
            pass
        chosen = self.path[-1]
        far = _OVERSHOOT * self._judge.budget.loss_db
        while self.path[-1].verdict.loss_db < far and self._advance(_BATCH, math.inf):
            pass
        return chosen

    def _steps(self, configs: Sequence[Any]) -> list[Step]:
        verdicts = self._judge.screen(configs)
        return list(map(Step, configs, self._price(configs), verdicts))

    def _advance(self, count: int, limit: float) -> bool:
        """Measure the ``count`` most promising moves; take the best that keeps within ``limit``."""
        here, trials = self.path[-1], {}
        for move in sorted(self._tolls, key=self._tolls.__getitem__):
            if len(trials) < count and (trial := _after(here.config, *move)):
                trials[move] = trial
        steps = dict(zip(trials, self._steps(list(trials.values())), strict=True))
        for move, step in steps.items():
            saved, added = here.cost - step.cost, step.verdict.weight - here.verdict.weight
            self._tolls[move] = max(added, 0) / saved if saved > 0 else math.inf
        allowed = [m for m, s in steps.items() if s.verdict.strain <= limit and s.cost < here.cost]
        if not allowed:
            return False
        best = min(allowed, key=self._tolls.__getitem__)
        self.path.append(steps[best])
        # A step twice as large brings four times the noise.
        self._tolls[best] *= 4
        return True


def _after(config: AnyConfig, point: str, kind: str) -> Any | None:
    if kind == "bit":
        return with_width(config, point, config.formats[point].width - 1)
    already = config.formats[point].rounding == "floor"
    return None if already else changed(config, point, rounding="floor")


def repair(judge: Evaluator, config: AnyConfig, failed: Stream) -> Any:
    """Widen ``config`` where that helps most, until it has room on the frames that it failed on."""
    wide, here = judge.wide, judge.screen([config], failed)[0]
    while key_of(config) != key_of(wide):
        options = []
        for point, each in config.formats.items():
            limit = wide.formats[point]
            if each.width < limit.width:
                options.append(with_width(config, point, each.width + 1))
            if each.rounding != limit.rounding:
                options.append(changed(config, point, rounding=limit.rounding))
        options = [option for option in options if option] or [wide]
        trials = zip(judge.screen(options, failed), options, strict=True)
        verdict, best = min(trials, key=lambda trial: trial[0].weight)
        if verdict.weight > 0.99 * here.weight:
            # No one point is to blame, as when two in a row drop the same bit.
            widths = {p: min(f.width + 1, wide.formats[p].width) for p, f in config.formats.items()}
            best = toward(config, widths.__getitem__)
            best = wide if key_of(best) == key_of(config) else best
            verdict = judge.screen([best], failed)[0]
        config, here = best, verdict
        if here.strain <= 1:
            break
    return config
