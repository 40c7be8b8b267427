"""The schedule of a regression's sequences, sized to the core's shape and the simulator's speed.

A sequence is named ``runner.case.round``, and that name and the seed decide all of it. It begins
with a reset, so any one can be replayed alone.
"""

import zlib
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...model.cores import AnyConfig
from ...model.errors import InputError
from ...model.util.settings import suggestion
from ...vectors.adapter import Trial, stimulus_of
from ...vectors.sequence import Idle, Predictor, Seek, StreamSequence
from ..sim.states import StateRegister
from .accuracy import LEAST_FRAMES

SNR_DB = (10.0, 20.0, 30.0)
COCOTB, BULK = "cocotb", "bulk"
_TIMED = ("latency", "interval")
# Gaps and stalls.
_PACES = ((0.3, 0.5), (0.0, 0.9), (0.7, 0.1), (0.0, 0.0), (0.1, 0.7))
# Cycles that each runner plays in a few seconds.
_BUDGETS = {"verilator": 300_000, "icarus": 45_000, "ghdl": 45_000, BULK: 2_000_000}
_DEFAULT_BULK_CYCLES = 8_000_000
_STATISTICAL_CYCLES = 20_000_000
_TRIAL_FRAMES = 100
_MOST_TRIALS = 20


class SequenceName(NamedTuple):
    """The name by which a sequence is replayed."""

    runner: str
    case: str
    round: int

    def __str__(self) -> str:
        return f"{self.runner}.{self.case}.{self.round}"


class Scheduled(NamedTuple):
    """A sequence with its name, and with its truth if it measures accuracy."""

    name: SequenceName
    sequence: StreamSequence
    trial: Trial | None


class Schedule:
    """The sequences of one regression. Without ``cover`` the predictor skips costly coverage.

    A ``statistical`` one measures accuracy on a fixed number of frames, all through one runner.
    """

    def __init__(
        self,
        config: AnyConfig,
        simulator: str = "verilator",
        seed: int = 0,
        snr_db: Sequence[float] = SNR_DB,
        states: Sequence[StateRegister] = (),
        *,
        cover: bool = True,
        statistical: bool = False,
    ) -> None:
        self.stimulus = stimulus = stimulus_of(config)
        self.statistical = statistical
        # The harness is Verilator's, and so takes no VHDL.
        in_bulk = simulator == "verilator" or (statistical and simulator != "ghdl")
        self.trial_runner = BULK if in_bulk else COCOTB
        self.skipped: dict[str, str] = {}
        """The checks that do not apply to the design, each with the reason."""
        self.simulator, self.seed, self.states, self._cover = simulator, seed, states, cover
        self.trials = {f"snr{snr:g}".replace(".", "_"): snr for snr in snr_db}
        """The SNR of each case that measures accuracy."""
        # Each lane or antenna is more logic to simulate in every cycle.
        lanes = max(each.signals["data"] // 32 for each in stimulus.streams if each.is_input)
        self._cocotb_budget = _BUDGETS[simulator] // (1 if simulator == "verilator" else lanes)
        directed = list(stimulus.cases)
        self.cases = [*directed[:3], "resets", "stall", *directed[3:]]

    @cached_property
    def _predictor(self) -> Predictor:
        return self.stimulus.predictor(cover=self._cover)

    def parse(self, name: str) -> SequenceName:
        """The name of a full name, or the first in cocotb of a bare case."""
        parts = name.split(".")
        runner, case, number = parts if len(parts) == 3 else (COCOTB, name, "0")
        known = [*self.cases, *self.trials]
        if case not in known:
            raise InputError(f"there is no case {case!r}; {suggestion(case, known)}")
        if runner not in (COCOTB, BULK) or not number.isdecimal():
            raise InputError(f"a case is named like {SequenceName(COCOTB, case, 0)}, not {name!r}")
        if runner == BULK and self.simulator == "ghdl":
            raise InputError(f"VHDL runs only under cocotb: try {COCOTB}.{case}.{number}")
        return SequenceName(runner, case, int(number))

    def frames(self, runner: str, case: str) -> int:
        """About how many frames the case gets in each round."""
        if self.statistical and case in self.trials and runner == self.trial_runner:
            return _TRIAL_FRAMES
        budget = self._cocotb_budget if runner == COCOTB else _BUDGETS[BULK]
        affordable = budget / self.stimulus.frame_cycles
        share = affordable / len(self.cases)
        if runner == COCOTB:
            return int(np.clip(share, LEAST_FRAMES if case in self.trials else 1, 16))
        frames = int(np.clip(max(share, min(affordable, 24)), 2, 256))
        return 3 * frames if case in ("random", *self.trials) and share > 2 else frames

    def cocotb_round(self, number: int) -> list[SequenceName]:
        """A round of every case, or of the first few for a slow shape. Slow ones add accuracy."""
        names, cycles = [], 0
        for case in [*self.cases, *(self.trials if self.trial_runner == COCOTB else ())]:
            # The reset and a case's fixed parts cost about as much as another frame.
            cycles += (self.frames(COCOTB, case) + 1) * self.stimulus.frame_cycles
            needed = case in _TIMED or (self.statistical and case in self.trials)
            if needed or cycles <= 4 * self._cocotb_budget:
                names.append(SequenceName(COCOTB, case, number))
        return names

    def round(self, runner: str, number: int) -> list[SequenceName]:
        if runner == COCOTB:
            return self.cocotb_round(number)
        return [SequenceName(BULK, case, number) for case in (*self.cases, *self.trials)]

    @property
    def default_frames(self) -> int:
        bulk = min(_DEFAULT_BULK_CYCLES // self.stimulus.frame_cycles, 10_000)
        return max(bulk, 1) if self.simulator == "verilator" and not self.statistical else 1

    @property
    def statistical_rounds(self) -> int:
        """The rounds of every trial for a verdict that rests on accuracy alone."""
        affordable = _STATISTICAL_CYCLES // (_TRIAL_FRAMES * self.stimulus.frame_cycles)
        return int(np.clip(affordable, 2, _MOST_TRIALS))

    @property
    def statistical_frames(self) -> int:
        """The frames at each SNR in those rounds."""
        return self.statistical_rounds * _TRIAL_FRAMES

    def prepare(self, name: SequenceName) -> Scheduled:
        """Draw the stimulus of that name, and have the predictor answer it."""
        runner, case, number = name
        rng = np.random.default_rng([self.seed, zlib.crc32(str(name).encode())])
        sequence, frames, trial = (
            StreamSequence(self.stimulus.streams, self._predictor),
            self.frames(runner, case),
            None,
        )
        sequence.reset()
        place = [*self.cases, *self.trials].index(case) + number
        gaps, stalls = (0.0, 0.0) if case in _TIMED else _PACES[place % len(_PACES)]
        sequence.pace(gaps, stalls, _seed(rng))
        if case in self.trials:
            trial = self.stimulus.trial(frames, self.trials[case], rng)
            trial.send(sequence)
        elif case == "resets":
            self._resets(sequence, rng, frames, by_state=runner == BULK, late=number % 2 == 1)
        elif case == "stall":
            self._stall(sequence, rng)
        else:
            self.stimulus.cases[case](sequence, rng, frames)
        sequence.drain()
        # A beat too many would come about now.
        sequence.idle(64)
        return Scheduled(name, sequence, trial)

    def _resets(
        self,
        sequence: StreamSequence,
        rng: np.random.Generator,
        frames: int,
        *,
        by_state: bool,
        late: bool,
    ) -> None:
        """Cut work short in each state of the controllers, and at random moments."""
        for seek in self._seeks() if by_state else ():
            self.stimulus.begin_work(sequence, rng)
            # Most states first come up while the core starts, and only later within a frame.
            later = [Idle(int(rng.integers(1, self.stimulus.frame_cycles))), seek] * late
            sequence.steps += [seek, *later]
            self._cut(sequence, rng, cycles=1)
        for _ in range(max(frames // 5, 1)):
            self.stimulus.begin_work(sequence, rng)
            self._until_cut(sequence, rng)
            self._cut(sequence, rng, cycles=int(rng.integers(1, 5)) if self.states else 4)

    def _until_cut(self, sequence: StreamSequence, rng: np.random.Generator) -> None:
        sequence.idle(int(rng.integers(4 * self.stimulus.frame_cycles)))

    def _seeks(self) -> Iterator[Seek]:
        for probe, register in enumerate(self.states):
            yield from (Seek(probe, value, self.stimulus.timeout) for value in register.names)

    def _cut(self, sequence: StreamSequence, rng: np.random.Generator, cycles: int) -> None:
        sequence.reset(cycles)
        self.stimulus.resume_work(sequence, rng)
        sequence.drain()

    def _stall(self, sequence: StreamSequence, rng: np.random.Generator) -> None:
        """Refuse the outputs until every buffer in the core is full, and then lose nothing."""
        sequence.pace(0.0, 1.0)
        self.stimulus.begin_work(sequence, rng)
        sequence.idle(4 * self.stimulus.frame_cycles)
        sequence.pace(0.2, 0.5, _seed(rng))


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(1 << 31))
