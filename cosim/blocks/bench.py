"""Plays vectors on a block, one clock cycle at a time. It knows nothing of the simulator."""

import random
from collections import deque
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import cycle

import numpy as np

from ...model.blocks.ports import BlockPorts
from ...vectors.blocks.stimulus import BlockVectors
from ...vectors.sequence import RESET_CYCLES
from ..sim.faults import StreamError
from .design import Pins
from .scoreboard import BlockScoreboard, Score

Tick = Callable[[int], Awaitable[str]]
"""Applies a word of inputs for one cycle, and returns the outputs' bits in that cycle."""
_PROBES, _LONG_PROBES, _PROBED_BEATS = 32, 4, 4
_RESET_BUDGET = 3000


@dataclass(frozen=True, eq=False, kw_only=True)
class Job:
    """What to play, and what to demand."""

    block: BlockPorts
    pins: Pins
    vectors: BlockVectors
    chosen: Sequence[int]
    """The vectors to play, in order."""
    timeout: int
    latency: int | None = None
    interval: int | None = None
    """Start an operation every so many cycles, and do not wait for the one before."""
    tolerance: int = 0
    hold: bool = False
    resets: bool = True
    explain: bool = True
    """After a failure, try whether holding the operands cures it."""
    mutants: int = 0
    """Play once for each value of the input ``mutant`` from 0 to this, up to the first failure."""


@dataclass
class Findings:
    """What a job showed."""

    score: Score = field(default_factory=Score)
    latency: int | None = None
    """The fixed latency that was given or found."""
    resets: Score | None = None
    needs_hold: bool = False
    """Whether vectors that failed pass once their operands are held."""

    @property
    def passed(self) -> bool:
        on_time = self.latency is None or self.score.latencies <= {self.latency}
        return self.score.passed and on_time and (not self.resets or self.resets.passed)


class BlockBench:
    """The driver and the monitor of one block. Between operations the operands are noise."""

    def __init__(self, job: Job, tick: Tick) -> None:
        self._job, self._block, self._apply = job, job.block, tick
        self._board = BlockScoreboard(job.block, job.pins.outputs, job.vectors, job.tolerance)
        self._cycle, self._constant = -1, 0
        self._strobe = job.pins.outputs.get("out_valid")
        self._reset = self._pack({"rst": 1})
        self._operands = self._pack({port.name: -1 for port in job.block.inputs})
        noise, inputs = random.Random(0), job.block.inputs
        self._noise = cycle(
            [self._pack({p.name: noise.randint(p.lowest, p.highest) for p in inputs})
             for _ in range(61)]
        )  # fmt: skip
        self._packed: dict[int, list[int]] = {}

    async def run(self) -> list[Findings]:
        """The findings on the block, and then on each mutant of it."""
        job, every = self._job, []
        for mutant in range(job.mutants + 1):
            self._constant = self._pack({"mutant": mutant})
            every.append(await self._examine(job))
        if job.explain and not (every[0].score.passed or job.hold):
            failed = sorted(every[0].score.wrong)[:_PROBES] or job.chosen[:_PROBES]
            held = replace(job, chosen=failed, hold=True, resets=False)
            # A fault that only a certain order of vectors shows is not cured by holding.
            if not (await self._examine(replace(held, hold=False))).passed:
                every[0].needs_hold = (await self._examine(held)).passed
        return every

    async def _examine(self, job: Job) -> Findings:
        self._job = job
        # A block without a reset is flushed instead.
        for _ in range(RESET_CYCLES if self._reset else job.timeout):
            await self._tick(self._reset)
        found = Findings(latency=job.latency)
        if job.latency is None and not self._strobe:
            found.latency = await self._find_latency()
        score = found.score
        try:
            await self._play(job.chosen, found.latency, score)
            await self._stay_quiet(self._span(max(score.latencies)))
            if job.resets and self._reset and found.passed:
                score = found.resets = Score()
                await self._cut_short(found.latency, max(found.score.latencies), score)
        except StreamError as error:
            score.fault = str(error)
        return found

    async def _play(self, vectors: Sequence[int], latency: int | None, score: Score) -> None:
        job, block = self._job, self._block
        waiting, beat, started = deque(vectors), 0, None
        words: deque[int] = deque()
        # For each operation under way: its vector, and the cycle from which its latency counts.
        pending: deque[tuple[int, int]] = deque()
        idle = self._idle(vectors[0])
        while waiting or pending or words:
            now = self._cycle + 1
            due = now - started >= job.interval if job.interval and started else not pending
            if waiting and due and not words:
                vector = waiting.popleft()
                words.extend(self._beats(vector))
                pending.append((vector, now + block.anchor))
                score.interval = max(score.interval, now - (started or now))
                idle, started = self._idle(vector), now
            seen = await self._tick(words.popleft() if words else idle())
            if not pending:
                self._refuse_strobe(seen)
                continue
            vector, anchor = pending[0]
            if self._is_valid(seen) if self._strobe else now >= anchor + (latency or 0):
                if beat == 0:
                    score.latencies.add(now - anchor)
                self._board.judge(score, vector, beat, seen, now)
                beat = (beat + 1) % block.beats_out
                if beat == 0:
                    score.compared.append(pending.popleft()[0])
                if job.mutants and score.wrong:
                    raise StreamError("a word differs")
            elif now - anchor > job.timeout + block.beats_out:
                raise StreamError(
                    f"hang at cycle {now}: vector {vector} has no out_valid for beat {beat} after "
                    f"{job.timeout} cycles; --patience allows more"
                )

    async def _find_latency(self) -> int:
        """The earliest latency at which the outputs are nearest to the expected words."""
        block, chosen = self._block, self._job.chosen
        beats, distances = min(block.beats_out, _PROBED_BEATS), np.zeros(self._job.timeout + 1, int)
        spread = chosen[:: -(-len(chosen) // _PROBES)]
        for number, vector in enumerate(dict.fromkeys([*chosen[:_LONG_PROBES], *spread])):
            if number == _LONG_PROBES:
                distances = distances[: 2 * int(distances.argmin()) + 16]
            words = self._operation(vector, self._span(len(distances)))
            seen = [await self._tick(word) for word in words][block.anchor :]
            distances += [
                sum(self._board.distance(vector, k, seen[latency + k]) for k in range(beats))
                for latency in range(len(distances))
            ]
        return int(distances.argmin())

    async def _cut_short(self, latency: int | None, slowest: int, score: Score) -> None:
        """Reset an operation in each of its cycles. Nothing of it may show, then or in the next."""
        span, vectors = self._span(slowest), cycle(self._job.chosen)
        stride = -(-span // max(_RESET_BUDGET // span, 3))
        for cycles, quiet in ((c, q) for c in range(0, span, stride) for q in (0, span)):
            *before, last = self._operation(next(vectors), cycles + 1)
            for word in (*before, last | self._reset):
                await self._tick(word)
            await self._stay_quiet(quiet)
            await self._play([next(vectors)], latency, score)

    async def _stay_quiet(self, cycles: int) -> None:
        for _ in range(cycles):
            self._refuse_strobe(await self._tick(next(self._noise)))

    def _refuse_strobe(self, seen: str) -> None:
        if self._strobe and self._is_valid(seen):
            raise StreamError(f"out_valid is high at cycle {self._cycle}, and no result is due")

    def _is_valid(self, seen: str) -> bool:
        bit = seen[-1 - self._strobe.lsb] if self._strobe else "0"
        if bit not in "01":
            raise StreamError(f"X or Z on out_valid at cycle {self._cycle}")
        return bit == "1"

    def _tick(self, word: int) -> Awaitable[str]:
        self._cycle += 1
        return self._apply(word | self._constant)

    def _span(self, latency: int) -> int:
        """The cycles of one operation at that latency."""
        return max(self._block.anchor + latency + self._block.beats_out, self._block.beats_in)

    def _operation(self, vector: int, cycles: int) -> list[int]:
        """The inputs in the first ``cycles`` of an operation."""
        beats, idle = self._beats(vector), self._idle(vector)
        return [beats[n] if n < len(beats) else idle() for n in range(cycles)]

    def _idle(self, vector: int) -> Callable[[], int]:
        held = self._beats(vector)[-1] & self._operands
        return (lambda: held) if self._job.hold else self._noise.__next__

    def _beats(self, vector: int) -> list[int]:
        if vector not in self._packed:
            inputs, last = self._job.vectors.inputs, self._block.beats_in - 1
            rows = zip(*(column[vector].tolist() for column in inputs.values()), strict=True)
            self._packed[vector] = [
                self._pack(dict(zip(inputs, row, strict=True), in_valid=1, in_last=n == last))
                for n, row in enumerate(rows)
            ]
        return self._packed[vector]

    def _pack(self, values: Mapping[str, int]) -> int:
        """These inputs in one word, less those that the block does not have."""
        pins = self._job.pins.inputs
        known = ((pins[name], value) for name, value in values.items() if name in pins)
        return sum((value % (1 << pin.width)) << pin.lsb for pin, value in known)
