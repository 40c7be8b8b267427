"""Takes one design through a plan: cocotb first, then the bulk harness, then waves."""

import itertools
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...model.cores import AnyConfig
from ...model.util.files import atomic_path
from ...model.util.progress import progress_bar
from ...vectors.sequence import Step
from ..sim.design import Design
from ..sim.harness import Harness, build_harness
from ..sim.line_coverage import read_line_coverage
from ..sim.simulator import Simulator
from .bulk import Played, play_in_bulk
from .cocotb_runner import CocotbRunner
from .schedule import BULK, COCOTB, Item, Plan
from .tally import Tally

_WAVE_FRAMES = 4


def keep(file: Path, folder: Path) -> Path:
    """Move a file to the output folder. If there is none, an earlier run's must not pass for it."""
    target = folder / file.name
    if file.exists():
        with atomic_path(target) as scratch:
            shutil.move(file, scratch)
    else:
        target.unlink(missing_ok=True)
    return target


@dataclass
class Campaign:
    config: AnyConfig
    design: Design
    plan: Plan
    tally: Tally
    patience: int
    scratch: Path
    reset_states: set[tuple[int, int]] | None = field(default=None, init=False)

    @property
    def exact(self) -> bool:
        return not self.tally.result.statistical

    def play(self, only: Item | None, frames: int) -> None:
        """Play one script, or else whole rounds until there are ``frames`` or a failure."""
        tally = self.tally
        on_verilator = self.plan.simulator == "verilator"
        in_bulk = only.runner == BULK if only else on_verilator or not self.exact
        if not only or only.runner == COCOTB:
            with ThreadPoolExecutor(1) as background:
                compiling = background.submit(self._cocotb, COCOTB)
                if in_bulk:
                    background.submit(build_harness, self.design, False)
                for number in itertools.count():
                    self._in_cocotb([only] if only else self.plan.cocotb_round(number), compiling)
                    if only or in_bulk or tally.first_failure or tally.result.frames >= frames:
                        break
        for case in () if only else self.plan.cases:
            slow = "this shape's frames are too long to play every case under cocotb"
            reason = "an earlier case stopped the simulation" if tally.faulted else slow
            tally.skip(Item(COCOTB, case, 0), reason)
        # The harness lives in this process, so it gets no design that may freeze a simulator.
        if in_bulk and not tally.faulted:
            self._in_bulk([[only]] if only else self._bulk_rounds(frames), frames)

    def _cocotb(self, name: str, *, waves: bool = False) -> CocotbRunner:
        simulator = Simulator(self.design, self.plan.simulator, self.scratch / name, waves=waves)
        return CocotbRunner(simulator, self.config, self.exact, self.patience)

    def _in_cocotb(self, items: Sequence[Item], compiling: Future[CocotbRunner]) -> None:
        with progress_bar(len(items), "compiling", "case") as bar:
            twin = self.plan.traffic.twin(cover=True)
            scripts = [self.plan.prepare(item, twin) for item in items]
            while not wait([compiling], 0.5).done:
                bar.update(0)
            runner = compiling.result()
            bar.set_description(runner.simulator.name, refresh=False)
            steps = [each.script.steps for each in scripts]
            played = runner.play(steps, on_progress=lambda done: bar.update(done - bar.n))
        if runner.simulator.coverage.exists():
            self.tally.result.lines = read_line_coverage(runner.simulator.coverage, self.design)
        for prepared, outcome in zip(scripts, played, strict=False):
            cause = ""
            first = not outcome.passed and not self.tally.first_failure
            if first and outcome.trace and runner.simulator.name == "verilator":
                cause = self._cocotb("unknowns").blame_unknowns(prepared.script.steps)
            self.tally.add(prepared, outcome, cause)

    def _bulk_rounds(self, frames: int) -> Iterator[list[Item]]:
        plan, tally = self.plan, self.tally
        yield plan.bulk_round(0)
        for number in itertools.count(1):
            measured = min(tally.trial_frames[case] for case in plan.trials)
            if tally.first_failure:
                return
            if tally.result.frames < frames:
                yield plan.bulk_round(number)
            elif not self.exact and measured < plan.statistical_frames:
                yield [Item(BULK, case, number) for case in plan.trials]
            else:
                return

    def _in_bulk(self, rounds: Iterable[list[Item]], frames: int) -> None:
        """Each script gets a design of its own, so they run side by side and replay exactly."""
        plan, result = self.plan, self.tally.result
        if not self.exact:
            frames += len(plan.trials) * plan.statistical_frames
        twin = plan.traffic.twin(cover=True)
        build_harness(self.design, False)
        self.reset_states = set()
        pool = ThreadPoolExecutor(os.cpu_count())
        try:
            with progress_bar(frames, "bulk") as bar:
                for items in rounds:
                    scripts = (plan.prepare(item, twin) for item in items)
                    running = [(s, pool.submit(self._play_alone, s.script.steps)) for s in scripts]
                    for prepared, played in running:
                        self.tally.add(prepared, played.result())
                        bar.update(min(result.frames, frames) - bar.n)
        finally:
            pool.shutdown(cancel_futures=True)

    def _play_alone(self, steps: Sequence[Step], **waves: Any) -> Played:
        with Harness(self.design, patience=self.patience, **waves) as harness:
            played = play_in_bulk(harness, self.plan.traffic, steps, exact=self.exact)
        if played.passed and self.reset_states is not None:
            self.reset_states.update(harness.reset_states)
        return played

    def record(self, only: Item | None, folder: Path) -> Path:
        """Play one script again with waves: all of it in cocotb, a few frames of it in bulk."""
        failure, traffic = self.tally.first_failure, self.plan.traffic
        item = only or (failure[0] if failure else self.plan.cocotb_round(0)[0])
        steps = self.plan.prepare(item, traffic.twin(cover=True)).script.steps
        if item.runner == COCOTB:
            runner = self._cocotb("waves", waves=True)
            runner.play([steps])
            return keep(runner.simulator.waves, folder)
        played, file = self._play_alone(steps), self.scratch / "waves.vcd"
        span = _WAVE_FRAMES * traffic.frame_cycles
        if played.score.mismatches:
            end = played.score.mismatches[0].cycle + 16
        else:
            end = played.last_cycle + 1
            span += self.patience if played.fault and played.fault.startswith("hang") else 0
        self._play_alone(steps, waves=file, wave_cycles=range(end - span, end))
        return keep(file, folder)
