"""Plays scripts under cocotb, from outside the simulator."""

import pickle
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace

import numpy as np

from ...model.cores import AnyConfig
from ...vectors.adapter import stimulus_of
from ...vectors.sequence import Step
from ..sim.faults import name_bits
from ..sim.simulator import Simulator
from ..tb.scoreboard import Scoreboard
from .bulk import Played

# A simulator whose time stands still for so long is ended.
FROZEN_SECONDS = 120


@dataclass(frozen=True)
class CocotbRunner:
    simulator: Simulator
    config: AnyConfig
    exact: bool
    patience: int

    def play(
        self,
        scripts: Sequence[Sequence[Step]],
        *,
        unknowns: str = "random",
        on_progress: Callable[[int], object] = lambda _done: None,
    ) -> list[Played]:
        """What came of each script, up to the first on which the design faulted."""
        folder = self.simulator.folder
        job = {"config": self.config, "exact": self.exact, "patience": self.patience}
        job |= {"scripts": scripts, "frozen_seconds": FROZEN_SECONDS}
        (folder / "job.pickle").write_bytes(pickle.dumps(job))
        files = [folder / f"played-{number}.pickle" for number in range(len(scripts))]
        for file in files:
            file.unlink(missing_ok=True)
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(
                self.simulator.run,
                f"{__package__}.suite",
                environment={"SAGESYNC_JOB": str(folder)},
                unknowns=unknowns,
            )
            while not wait([running], 0.5).done:
                on_progress(sum(file.exists() for file in files))
        verdicts = running.result()
        played: list[Played] = [pickle.loads(file.read_bytes()) for file in files if file.exists()]
        if played and played[-1].fault:
            return played
        if len(played) < len(scripts):
            score = Scoreboard(stimulus_of(self.config).streams)
            played.append(Played(score, {}, self._death(), 0, 0.0))
        elif all(each.passed for each in played) and (not verdicts or any(verdicts.values())):
            played[-1] = replace(played[-1], fault=self._death())
        return played

    def _death(self) -> str:
        log = self.simulator.log_tail(200)
        if "Timeout (" in log:
            return (
                f"hang: simulated time stood still for {FROZEN_SECONDS} s, as in a zero-delay loop"
            )
        return f"the simulator stopped:\n{self.simulator.log_tail()}"

    def blame_unknowns(self, steps: Sequence[Step]) -> str:
        """Says so if, on Verilator, a script's outcome depends on what stands in for X."""
        zeros, ones = (self.play([steps], unknowns=fill)[0] for fill in ("zeros", "ones"))
        where = "the design's behaviour" if zeros.passed != ones.passed else ""
        for stream in stimulus_of(self.config).streams:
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
