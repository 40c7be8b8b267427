"""What came of playing one script, and how the bulk harness plays one."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

from ...model.axis import Trace, Transfers, join_transfers
from ...vectors.adapter import Stimulus
from ...vectors.sequence import Expect, Idle, Reset, Step, Wait
from ..sim.faults import StreamError
from ..sim.harness import Harness
from ..tb.scoreboard import Scoreboard


@dataclass(frozen=True, eq=False)
class Played:
    score: Scoreboard
    trace: Trace
    fault: str | None
    """Why the script could not be played to its end."""
    last_cycle: int
    seconds: float

    @property
    def passed(self) -> bool:
        return not self.fault and not self.score.mismatches


def play_in_bulk(
    harness: Harness, traffic: Stimulus, steps: Sequence[Step], *, exact: bool = True
) -> Played:
    """Play a script to its end, or to the design's first fault."""
    started, fault = time.perf_counter(), None
    score = Scoreboard(traffic.streams, exact=exact)
    parts: dict[str, list[Transfers]] = {stream.name: [] for stream in traffic.streams}

    def collect() -> None:
        taken = harness.take()
        for stream in traffic.streams:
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
                    step = Idle(traffic.frame_cycles)
                case Expect():
                    score.expect(*step)
                case Reset():
                    score.reset()
            harness.play(step)
    except StreamError as error:
        fault = str(error)
    collect()
    trace = {stream.name: join_transfers(stream, parts[stream.name]) for stream in traffic.streams}
    return Played(score, trace, fault, harness.cycle, time.perf_counter() - started)
