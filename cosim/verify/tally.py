"""Adds played scripts up into a :class:`Verification`."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection

import numpy as np

from .accuracy import Sample, judge, summary
from .bulk import Played
from .results import Check, CoverPoint, Verification
from .schedule import Item, Plan, Prepared

_SHOWN = 3


class Tally:
    def __init__(self, result: Verification, plan: Plan, replay: Callable[[Item], str]) -> None:
        self.result, self._plan, self._replay = result, plan, replay
        self.first_failure: tuple[Item, Played] | None = None
        self.faulted = False
        self.trial_frames: Counter[str] = Counter()
        self._checks: dict[str, Check] = {}
        self._hits: Counter[str] = Counter()
        self._errors: dict[tuple[str, float], list[list[np.ndarray]]] = defaultdict(list)

    def add(self, prepared: Prepared, played: Played, cause: str = "") -> None:
        """``cause`` goes ahead of the symptoms of a failure."""
        item, result, traffic = prepared.item, self.result, self._plan.traffic
        frames = played.score.frames[traffic.results.name]
        result.frames += frames
        result.mismatches += played.score.bad_frames
        result.first_mismatches = result.first_mismatches or played.score.mismatches
        self.faulted |= played.fault is not None

        name = f"{item.runner}.{item.case}"
        check = self._checks.get(name, Check(name, "passed"))
        if not played.passed and check.status == "passed":
            lines = [cause, *map(str, played.score.mismatches[:_SHOWN]), played.fault]
            lines.append(f"replay: {self._replay(item)}")
            check = check._replace(status="failed", message="\n".join(filter(None, lines)))
            self.first_failure = self.first_failure or (item, played)
        seconds = check.seconds + played.seconds
        self._checks[name] = check._replace(frames=check.frames + frames, seconds=seconds)

        if played.passed:
            self._hits.update(prepared.script.hits)
        if played.fault or any(each.expected is None for each in played.score.mismatches):
            return
        for key, cycles in traffic.timing(item.case, played.trace).items():
            setattr(result, key, max(cycles, getattr(result, key) or 0))
        if prepared.trial:
            reference = prepared.trial.reference_errors()
            for quantity, errors in prepared.trial.errors(played.trace).items():
                pair = [each.reshape(len(each), -1) for each in (errors, reference[quantity])]
                self._errors[quantity, self._plan.trials[item.case]].append(pair)
            self.trial_frames[item.case] += self._plan.frames(item.runner, item.case)

    def skip(self, item: Item, reason: str) -> None:
        name = f"{item.runner}.{item.case}"
        self._checks.setdefault(name, Check(name, "skipped", reason))

    def finish(self, max_loss_db: float, reset_states: Collection[tuple[int, int]] | None) -> None:
        """``reset_states`` is None if no state register was watched."""
        result = self.result
        samples = [
            Sample(*key, *(np.concatenate(side) for side in zip(*pairs, strict=True)))
            for key, pairs in sorted(self._errors.items())
        ]
        result.accuracy = [summary(sample) for sample in samples]
        result.checks += [*self._checks.values(), *judge(samples, max_loss_db)]
        result.replay = self.first_failure and self._replay(self.first_failure[0])
        points = self._plan.traffic.cover_points
        result.coverage = {
            name: CoverPoint(text, self._hits[name]) for name, text in points.items()
        }
        if reset_states is not None:
            for probe, register in enumerate(self._plan.states):
                for value, state in register.names.items():
                    text = f"a reset while {register.label} is in the state {state}"
                    point = CoverPoint(text, int((probe, value) in reset_states))
                    result.coverage[f"reset.{register.label}.{state}"] = point
