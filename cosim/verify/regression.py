"""The one regression runner, for ``verify`` and for sign-off.

It plays a schedule's sequences on a design and adds their results up into a ``Verification``.
"""

import itertools
import os
import shutil
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...model.axis import Trace
from ...model.util.files import atomic_path
from ...model.util.progress import progress_bar
from ...vectors.adapter import Trial
from ...vectors.sequence import Step, StreamSequence
from ..sim.design import Design
from ..sim.harness import Harness, build_harness
from ..sim.line_coverage import read_line_coverage
from ..sim.simulator import Simulator
from .accuracy import Sample, accuracy_checks, summary
from .mapped import MappedTrial
from .results import Check, CoverPoint, Verification
from .schedule import BULK, COCOTB, Schedule, Scheduled, SequenceName
from .sequencers import CocotbSequencer, SequenceResult, play_in_bulk

_WAVE_FRAMES = 4
_MISMATCHES_SHOWN = 3


class Failure(NamedTuple):
    """A sequence that failed, and the first sign of it."""

    name: SequenceName
    symptom: str


def keep(file: Path, folder: Path) -> Path:
    """Move a file to the output folder. If it was not made, remove an earlier run's copy."""
    target = folder / file.name
    if file.exists():
        with atomic_path(target) as scratch:
            shutil.move(file, scratch)
    else:
        target.unlink(missing_ok=True)
    return target


class Regression:
    """One design's run through a schedule. ``result`` grows with every sequence.

    ``replay`` gives the command that plays one sequence again. sagesync's own core is also held
    to the timing that it declares.
    """

    def __init__(
        self,
        design: Design,
        schedule: Schedule,
        *,
        timeout: int | None = None,
        replay: Callable[[SequenceName], str] = str,
    ) -> None:
        self._design, self._schedule, self._replay = design, schedule, replay
        self._stimulus, self._exact = schedule.stimulus, not schedule.statistical
        self._timeout = timeout or self._stimulus.timeout
        self.result = Verification(
            name=self._stimulus.config.name, simulator=schedule.simulator,
            statistical=schedule.statistical, seed=schedule.seed,
        )  # fmt: skip
        self.failure: Failure | None = None
        """The first one."""
        self._faulted = False
        self._checks: dict[str, Check] = {}
        self._hits: Counter[str] = Counter()
        self._errors: dict[tuple[str, float], list[list[np.ndarray]]] = defaultdict(list)
        self._advice: dict[float, list[str]] = {}
        self._reset_states: set[tuple[int, int]] | None = None

    def run(self, only: SequenceName | None, frames: int, scratch: Path) -> None:
        """Play one sequence, or rounds in cocotb and then in bulk until ``frames`` or a failure."""
        schedule = self._schedule
        in_bulk = (only.runner if only else schedule.trial_runner) == BULK
        if not only or only.runner == COCOTB:
            with ThreadPoolExecutor(1) as background:
                compiling = background.submit(self._cocotb, scratch / COCOTB)
                if in_bulk:
                    background.submit(build_harness, self._design, False)
                rounds = [[only]] if only else self._rounds(COCOTB, frames)
                for names in itertools.islice(rounds, 1 if in_bulk else None):
                    self._in_cocotb(names, compiling)
        slow = "this shape's frames are too long to play every case under cocotb"
        reason = "an earlier case stopped the simulation" if self._faulted else slow
        for name in () if only else (f"{COCOTB}.{case}" for case in schedule.cases):
            self._checks.setdefault(name, Check(name, "skipped", reason))
        # The harness lives in this process, so it gets no design that may freeze a simulator.
        if in_bulk and not self._faulted:
            self._in_bulk(only, frames)

    def run_in(self, harness: Harness, frames: int = 0) -> Failure | None:
        """Play the same schedule without cocotb and in one harness, up to the first failure.

        A few frames of every case come first, and then bulk rounds until there are ``frames``.
        """
        brief = [SequenceName(COCOTB, case, 0) for case in self._schedule.cases]
        rounds = itertools.chain([brief], self._rounds(BULK, frames) if frames else ())
        for test in map(self._schedule.prepare, itertools.chain.from_iterable(rounds)):
            outcome = play_in_bulk(harness, self._stimulus, test.sequence.steps)
            self._add(test._replace(trial=None), outcome)
            if self.failure:
                break
        return self.failure

    def finish(self, max_loss_db: float, *, whole: bool) -> None:
        """Add the checks, the accuracy verdicts and the coverage to the result.

        A ``whole`` statistical run, unlike a replay, fails if it has no verdict on accuracy.
        """
        result = self.result
        samples = [
            Sample(*key, *(np.concatenate(side) for side in zip(*pairs, strict=True)))
            for key, pairs in sorted(self._errors.items())
        ]
        result.accuracy = [summary(sample) for sample in samples]
        advice = self._advice[max(self._advice)] if self._advice else []
        result.checks += [*self._checks.values(), *accuracy_checks(samples, max_loss_db, advice)]
        if whole and not (self._exact or result.failures or any(s.has_verdict for s in samples)):
            reason = "the design and the float reference are hardly ever both near the truth"
            result.checks.append(Check("verdict", "failed", f"accuracy cannot be judged: {reason}"))
        result.checks += [
            Check(name, "skipped", why) for name, why in self._schedule.skipped.items()
        ]
        result.replay = self.failure and self._replay(self.failure.name)
        points = self._stimulus.cover_points.items()
        result.coverage = {name: CoverPoint(text, self._hits[name]) for name, text in points}
        if self._reset_states is not None:
            for probe, register in enumerate(self._design.states):
                for value, state in register.names.items():
                    text = f"a reset while {register.label} is in the state {state}"
                    point = CoverPoint(text, int((probe, value) in self._reset_states))
                    result.coverage[f"reset.{register.label}.{state}"] = point

    def record(self, only: SequenceName | None, scratch: Path, folder: Path) -> Path:
        """Play one sequence again with waves: all of it in cocotb, a few frames of it in bulk."""
        name = only or (self.failure.name if self.failure else self._schedule.cocotb_round(0)[0])
        steps = self._schedule.prepare(name).sequence.steps
        if name.runner == COCOTB:
            sequencer = self._cocotb(scratch / "waves", waves=True)
            sequencer.play([steps])
            return keep(sequencer.simulator.waves, folder)
        outcome, file = self._play_alone(steps), scratch / "waves.vcd"
        span = _WAVE_FRAMES * self._stimulus.frame_cycles
        if outcome.score.mismatches:
            end = outcome.score.mismatches[0].cycle + 16
        else:
            end = outcome.last_cycle + 1
            span += self._timeout if outcome.fault and outcome.fault.startswith("hang") else 0
        self._play_alone(steps, waves=file, wave_cycles=range(end - span, end))
        return keep(file, folder)

    def _cocotb(self, folder: Path, *, waves: bool = False) -> CocotbSequencer:
        simulator = Simulator(self._design, self._schedule.simulator, folder, waves=waves)
        return CocotbSequencer(simulator, self._stimulus, self._exact, self._timeout)

    def _in_cocotb(self, names: Sequence[SequenceName], compiling: Future[CocotbSequencer]) -> None:
        with progress_bar(len(names), "compiling", "case") as bar:
            tests = [self._schedule.prepare(name) for name in names]
            while not wait([compiling], 0.5).done:
                bar.update(0)
            sequencer = compiling.result()
            simulator = sequencer.simulator
            bar.set_description(simulator.name, refresh=False)
            steps = [test.sequence.steps for test in tests]
            results = sequencer.play(steps, on_progress=lambda done: bar.update(done - bar.n))
        if simulator.coverage.exists():
            self.result.lines = read_line_coverage(simulator.coverage, self._design)
        for test, outcome in zip(tests, results, strict=False):
            cause, first = "", not outcome.passed and not self.failure
            if first and outcome.trace and simulator.name == "verilator":
                again = self._cocotb(simulator.folder.with_name("unknowns"))
                cause = again.blame_unknowns(test.sequence.steps)
            self._add(test, outcome, cause)

    def _rounds(self, runner: str, frames: int) -> Iterator[list[SequenceName]]:
        """Whole rounds up to ``frames`` or a failure. Only a fault cuts a statistical run short."""
        schedule, number = self._schedule, 1
        yield schedule.round(runner, 0)
        if schedule.statistical and not self._faulted:
            number = schedule.statistical_rounds
            yield [SequenceName(runner, c, n) for n in range(1, number) for c in schedule.trials]
        while not self.failure and self.result.frames < frames:
            yield schedule.round(runner, number)
            number += 1

    def _in_bulk(self, only: SequenceName | None, frames: int) -> None:
        """Each sequence gets a harness of its own, so they run side by side and replay exactly."""
        schedule = self._schedule
        total = frames + (0 if self._exact else len(schedule.trials) * schedule.statistical_frames)
        build_harness(self._design, False)
        self._reset_states = set()
        pool = ThreadPoolExecutor(os.cpu_count())
        try:
            with progress_bar(total, "bulk") as bar:
                for names in [[only]] if only else self._rounds(BULK, frames):
                    tests = map(schedule.prepare, names)
                    running = [(t, pool.submit(self._play_alone, t.sequence.steps)) for t in tests]
                    for test, outcome in running:
                        self._add(test, outcome.result())
                        bar.update(min(self.result.frames, total) - bar.n)
        finally:
            pool.shutdown(cancel_futures=True)

    def _play_alone(self, steps: Sequence[Step], **waves: Any) -> SequenceResult:
        with Harness(self._design, timeout=self._timeout, **waves) as harness:
            outcome = play_in_bulk(harness, self._stimulus, steps, exact=self._exact)
        if outcome.passed and self._reset_states is not None:
            self._reset_states.update(harness.reset_states)
        return outcome

    def _add(self, test: Scheduled, outcome: SequenceResult, cause: str = "") -> None:
        """Count one sequence's result. ``cause`` goes ahead of the symptoms of a failure."""
        result, stimulus, (runner, case, _) = self.result, self._stimulus, test.name
        frames = outcome.score.frames[stimulus.results.name]
        result.frames += frames
        result.mismatches += outcome.score.bad_frames
        result.first_mismatches = result.first_mismatches or outcome.score.mismatches
        self._faulted |= outcome.fault is not None
        symptoms = [*map(str, outcome.score.mismatches[:_MISMATCHES_SHOWN]), outcome.fault]
        if outcome.passed:
            self._hits.update(test.sequence.hits)
            symptoms = [
                f"{each.name} is {each.cycles}, and {each.declared} is declared"
                for each in (
                    stimulus.deadlines(case, outcome.trace) if self._design.verilog else ()
                )
                if each.cycles > each.declared
            ]
        name = f"{runner}.{case}"
        check = self._checks.get(name, Check(name, "passed"))
        if (lines := [each for each in symptoms if each]) and check.status == "passed":
            if layout := self._design.layout:
                cause, *lines = map(layout.in_own_names, (cause, *lines))
            self.failure = self.failure or Failure(test.name, lines[0])
            lines = [*filter(None, [cause]), *lines, f"replay: {self._replay(test.name)}"]
            check = check._replace(status="failed", message="\n".join(lines))
        seconds = check.seconds + outcome.seconds
        self._checks[name] = check._replace(frames=check.frames + frames, seconds=seconds)
        if outcome.fault or any(each.expected is None for each in outcome.score.mismatches):
            return
        for key, cycles in stimulus.timing(case, outcome.trace).items():
            setattr(result, key, max(cycles, getattr(result, key) or 0))
        if test.trial:
            self._measure(test.trial, test.sequence, outcome.trace, self._schedule.trials[case])

    def _measure(self, trial: Trial, sequence: StreamSequence, trace: Trace, snr_db: float) -> None:
        """Keep the errors of the design, the reference and, beside another design, our core."""
        others = [trial.reference_errors()]
        if isinstance(trial, MappedTrial):
            others.append(trial.core_errors())
            if snr_db not in self._advice:
                self._advice[snr_db] = list(trial.advice(trace))
        elif not self._exact:
            others.append(trial.errors(sequence.expected()))
        for quantity, errors in trial.errors(trace).items():
            sides = [errors, *(each[quantity] for each in others)]
            self._errors[quantity, snr_db].append([each.reshape(len(each), -1) for each in sides])
