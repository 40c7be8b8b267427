"""The two ways to play a sequence, in the bulk harness or under cocotb, and the result."""

import pickle
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace

import numpy as np

from ...model.axis import Trace, Transfers, join_transfers
from ...vectors.adapter import Stimulus
from ...vectors.sequence import Expect, Idle, Reset, Step, Wait
from ..sim.faults import StreamError, name_bits
from ..sim.harness import Harness
from ..sim.simulator import Simulator
from ..tb.jobs import FROZEN_SECONDS, cause_of_death, job_environment
from ..tb.scoreboard import Scoreboard


@dataclass(frozen=True, eq=False)
class SequenceResult:
    """What one sequence showed."""

    score: Scoreboard
    trace: Trace
    fault: str | None
    """Why the sequence could not be played to its end."""
    last_cycle: int
    seconds: float

    @property
    def passed(self) -> bool:
        return not self.fault and not self.score.mismatches


def play_in_bulk(
    harness: Harness, stimulus: Stimulus, steps: Sequence[Step], *, exact: bool = True
) -> SequenceResult:
    """Play a sequence to its end, or to the design's first fault."""
    started, fault = time.perf_counter(), None
    score = Scoreboard(stimulus.streams, exact=exact)
    parts: dict[str, list[Transfers]] = {stream.name: [] for stream in stimulus.streams}

    def collect() -> None:
        taken = harness.take()
        for stream in stimulus.streams:
            if len(taken[stream.name].beats):
                parts[stream.name].append(taken[stream.name])
                if not stream.is_input:
                    score.receive(stream.name, taken[stream.name])

    try:
        for step in steps:
            if isinstance(step, Expect | Reset):
                collect()
            match step:
                case Expect(stream) if not score.counts(stream):
                    continue
                case Wait(stream) if not score.counts(stream):
                    step = Idle(stimulus.frame_cycles)
                case Expect():
                    score.expect(*step)
                case Reset():
                    score.reset()
            harness.play(step)
    except StreamError as error:
        fault = str(error)
    collect()
    trace = {stream.name: join_transfers(stream, parts[stream.name]) for stream in stimulus.streams}
    return SequenceResult(score, trace, fault, harness.cycle, time.perf_counter() - started)


@dataclass(frozen=True)
class CocotbSequencer:
    """Plays sequences under cocotb, from outside the simulator."""

    simulator: Simulator
    stimulus: Stimulus
    exact: bool
    timeout: int

    def play(
        self,
        sequences: Sequence[Sequence[Step]],
        *,
        unknowns: str = "random",
        on_progress: Callable[[int], object] = lambda _done: None,
    ) -> list[SequenceResult]:
        """The result of each sequence, up to the first on which the design faulted."""
        folder = self.simulator.folder
        job = {"stimulus": self.stimulus, "exact": self.exact, "timeout": self.timeout}
        job |= {"sequences": sequences, "frozen_seconds": FROZEN_SECONDS}
        (folder / "job.pickle").write_bytes(pickle.dumps(job))
        files = [folder / f"result-{number}.pickle" for number in range(len(sequences))]
        for file in files:
            file.unlink(missing_ok=True)
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(
                self.simulator.run,
                f"{__package__}.suite",
                environment=job_environment(self.simulator),
                unknowns=unknowns,
            )
            while not wait([running], 0.5).done:
                on_progress(sum(file.exists() for file in files))
        verdicts = running.result()
        results: list[SequenceResult] = [
            pickle.loads(file.read_bytes()) for file in files if file.exists()
        ]
        if results and results[-1].fault:
            return results
        if len(results) < len(sequences):
            score = Scoreboard(self.stimulus.streams)
            results.append(SequenceResult(score, {}, self._death(), 0, 0.0))
        elif all(each.passed for each in results) and (not verdicts or any(verdicts.values())):
            results[-1] = replace(results[-1], fault=self._death())
        return results

    def _death(self) -> str:
        return cause_of_death(self.simulator, FROZEN_SECONDS)

    def blame_unknowns(self, steps: Sequence[Step]) -> str:
        """A message, if on Verilator the outcome depends on the value that stands in for X."""
        zeros, ones = (self.play([steps], unknowns=fill)[0] for fill in ("zeros", "ones"))
        where = "the design's behaviour" if zeros.passed != ones.passed else ""
        for stream in self.stimulus.streams:
            if stream.is_input or stream.name not in zeros.trace.keys() & ones.trace.keys():
                continue
            first, second = zeros.trace[stream.name].beats, ones.trace[stream.name].beats
            count = min(len(first), len(second))
            changed = first[:count].view("<u4") ^ second[:count].view("<u4")
            if changed.any():
                bits = np.bitwise_or.reduce(changed.reshape(count, -1)).view(stream.dtype)
                where = name_bits(stream, {s: v[0] for s, v in stream.to_integers(bits).items()})
        return where and (
            f"X in {where}: it changes with the value given to X and to registers that nothing "
            "initialises; --sim icarus shows where"
        )
