"""Which scripts a verification plays, sized to the core's shape and the simulator's speed.

A script is named ``runner.case.round``, and that name and the seed decide all of it. It begins
with a reset, so any one can be replayed alone.
"""

import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...model.errors import InputError
from ...model.util.settings import suggestion
from ...vectors.adapter import Stimulus, Trial
from ...vectors.sequence import Idle, Predictor, Script, Seek
from ..sim.states import StateRegister
from .accuracy import LEAST_FRAMES

COCOTB, BULK = "cocotb", "bulk"
_TIMED = ("latency", "interval")
# Gaps and stalls.
_PACES = ((0.3, 0.5), (0.0, 0.9), (0.7, 0.1), (0.0, 0.0), (0.1, 0.7))
# Cycles that each runner plays in a few seconds.
_BUDGETS = {"verilator": 300_000, "icarus": 45_000, BULK: 2_000_000}
_DEFAULT_BULK_CYCLES = 8_000_000
_STATISTICAL_CYCLES = 20_000_000


class Item(NamedTuple):
    runner: str
    case: str
    round: int

    def __str__(self) -> str:
        return f"{self.runner}.{self.case}.{self.round}"


class Prepared(NamedTuple):
    item: Item
    script: Script
    trial: Trial | None


class Plan:
    def __init__(
        self,
        traffic: Stimulus,
        simulator: str,
        seed: int,
        snr_db: Sequence[float],
        states: Sequence[StateRegister] = (),
    ) -> None:
        self.traffic, self.simulator, self.seed, self.states = traffic, simulator, seed, states
        self.trials = {f"snr{snr:g}".replace(".", "_"): snr for snr in snr_db}
        """The SNR of each case that measures accuracy."""
        # Each lane or antenna is more logic to simulate in every cycle.
        lanes = max(each.signals["data"] // 32 for each in traffic.streams if each.is_input)
        self._cocotb_budget = _BUDGETS[simulator] // (lanes if simulator == "icarus" else 1)
        directed = list(traffic.cases)
        self.cases = [*directed[:3], "resets", "stall", *directed[3:]]

    def parse(self, name: str) -> Item:
        """The item of a full name, or the first in cocotb of a bare case."""
        parts = name.split(".")
        runner, case, number = parts if len(parts) == 3 else (COCOTB, name, "0")
        known = [*self.cases, *self.trials]
        if case not in known:
            raise InputError(f"there is no case {case!r}; {suggestion(case, known)}")
        if runner not in (COCOTB, BULK) or not number.isdecimal():
            raise InputError(f"a case is named like {Item(COCOTB, case, 0)}, not {name!r}")
        return Item(runner, case, int(number))

    def frames(self, runner: str, case: str) -> int:
        """About how many frames the case gets in each round."""
        budget = self._cocotb_budget if runner == COCOTB else _BUDGETS[BULK]
        affordable = budget / self.traffic.frame_cycles
        share = affordable / len(self.cases)
        if runner == COCOTB:
            return int(np.clip(share, LEAST_FRAMES if case in self.trials else 1, 16))
        frames = int(np.clip(max(share, min(affordable, 24)), 2, 256))
        return 3 * frames if case in ("random", *self.trials) and share > 2 else frames

    def cocotb_round(self, number: int) -> list[Item]:
        """Every case, or for a slow shape the first few. On Icarus, accuracy too."""
        items, cycles = [], 0
        for case in [*self.cases, *(self.trials if self.simulator == "icarus" else ())]:
            # The reset and a case's fixed parts cost about as much as another frame.
            cycles += (self.frames(COCOTB, case) + 1) * self.traffic.frame_cycles
            if case in _TIMED or cycles <= 4 * self._cocotb_budget:
                items.append(Item(COCOTB, case, number))
        return items

    def bulk_round(self, number: int) -> list[Item]:
        return [Item(BULK, case, number) for case in (*self.cases, *self.trials)]

    @property
    def default_frames(self) -> int:
        bulk = min(_DEFAULT_BULK_CYCLES // self.traffic.frame_cycles, 10_000)
        return max(bulk, 1) if self.simulator == "verilator" else 1

    @property
    def statistical_frames(self) -> int:
        """At each SNR, for a verdict that rests on accuracy alone."""
        return int(np.clip(_STATISTICAL_CYCLES // self.traffic.frame_cycles, 200, 2000))

    def prepare(self, item: Item, twin: Predictor) -> Prepared:
        runner, case, number = item
        rng = np.random.default_rng([self.seed, zlib.crc32(str(item).encode())])
        script, frames, trial = Script(self.traffic.streams, twin), self.frames(runner, case), None
        script.reset()
        place = [*self.cases, *self.trials].index(case) + number
        gaps, stalls = (0.0, 0.0) if case in _TIMED else _PACES[place % len(_PACES)]
        script.pace(gaps, stalls, _seed(rng))
        if case in self.trials:
            trial = self.traffic.trial(frames, self.trials[case], rng)
            trial.send(script)
        elif case == "resets":
            self._resets(script, rng, frames, by_state=runner == BULK, late=number % 2 == 1)
        elif case == "stall":
            self._stall(script, rng)
        else:
            self.traffic.cases[case](script, rng, frames)
        script.drain()
        # A beat too many would come about now.
        script.idle(64)
        return Prepared(item, script, trial)

    def _resets(
        self, script: Script, rng: np.random.Generator, frames: int, *, by_state: bool, late: bool
    ) -> None:
        """Cut work short in each state of the controllers, and at random moments."""
        for seek in self._seeks() if by_state else ():
            self.traffic.begin_work(script, rng)
            # Most states first come up while the core starts, and only later within a frame.
            later = [Idle(int(rng.integers(1, self.traffic.frame_cycles))), seek] * late
            script.steps += [seek, *later]
            self._cut(script, rng, cycles=1)
        for _ in range(max(frames // 5, 1)):
            self.traffic.begin_work(script, rng)
            script.idle(int(rng.integers(4 * self.traffic.frame_cycles)))
            self._cut(script, rng, cycles=int(rng.integers(1, 5)) if self.states else 4)

    def _seeks(self) -> Iterator[Seek]:
        for probe, register in enumerate(self.states):
            yield from (Seek(probe, value, self.traffic.patience) for value in register.names)

    def _cut(self, script: Script, rng: np.random.Generator, cycles: int) -> None:
        script.reset(cycles)
        self.traffic.resume_work(script, rng)
        script.drain()

    def _stall(self, script: Script, rng: np.random.Generator) -> None:
        """Refuse the outputs until every buffer in the core is full, and then lose nothing."""
        script.pace(0.0, 1.0)
        self.traffic.begin_work(script, rng)
        script.idle(4 * self.traffic.frame_cycles)
        script.pace(0.2, 0.5, _seed(rng))


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(1 << 31))
