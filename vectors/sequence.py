"""Sequences: lists of steps that the bulk harness, cocotb and the plain testbench all play."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..model.axis import Stream, Trace, Transfers, join_transfers

RESET_CYCLES = 4


class Offer(NamedTuple):
    """Queue beats on an input. Takes no time."""

    stream: str
    beats: np.ndarray


class Expect(NamedTuple):
    """Expect these beats on an output, after those already expected. Takes no time."""

    stream: str
    beats: np.ndarray


class Wait(NamedTuple):
    """Run until the stream has at most ``pending`` beats left to pass."""

    stream: str
    pending: int = 0


class Idle(NamedTuple):
    """Run for some cycles."""

    cycles: int


class Seek(NamedTuple):
    """Run until one of the design's state registers holds a value, or for ``cycles`` at most."""

    probe: int
    value: int
    cycles: int


class Reset(NamedTuple):
    """Hold the reset, and drop whatever is queued or expected."""

    cycles: int = RESET_CYCLES


class Pace(NamedTuple):
    """From now on, the chance in each cycle that an input pauses and that an output is refused."""

    gaps: float = 0.0
    stalls: float = 0.0
    seed: int = 0


Step = Offer | Expect | Wait | Idle | Seek | Reset | Pace


class Predictor(Protocol):
    """A bit-accurate model, as the core's streams show it."""

    hits: Counter[str]
    """How often each functional coverage point was met. A sequence empties it."""

    def feed(self, stream: str, beats: np.ndarray) -> Mapping[str, np.ndarray]:
        """The beats expected on each output once an input has taken these."""
        ...

    def reset(self) -> None: ...


class StreamSequence:
    """A sequence under construction. It asks the predictor what the outputs must be."""

    def __init__(self, streams: Sequence[Stream], predictor: Predictor) -> None:
        self.streams = {stream.name: stream for stream in streams}
        self.predictor = predictor
        self.steps: list[Step] = []
        self.hits: Counter[str] = Counter()
        """Coverage of the beats whose results are waited for, and so compared."""

    def offer(self, stream: str, beats: np.ndarray) -> None:
        """Queue beats, and go on at once."""
        self.steps.append(Offer(stream, beats))
        expected = self.predictor.feed(stream, beats)
        self.steps += [Expect(name, each) for name, each in expected.items() if len(each)]

    def send(self, stream: str, beats: np.ndarray, *, pending: int = 0) -> None:
        """Queue beats, and go on when all but ``pending`` of them are taken."""
        self.offer(stream, beats)
        self.wait(stream, pending)

    def expected(self) -> Trace:
        """What a design that equals the model gives on each output, all at cycle 0."""
        parts: dict[str, list[Transfers]] = {
            n: [] for n, s in self.streams.items() if not s.is_input
        }
        for step in self.steps:
            if isinstance(step, Expect):
                parts[step.stream].append(
                    Transfers(step.beats, np.zeros(len(step.beats), np.int64))
                )
        return {name: join_transfers(self.streams[name], each) for name, each in parts.items()}

    def wait(self, stream: str, pending: int = 0) -> None:
        self.steps.append(Wait(stream, pending))

    def drain(self) -> None:
        """Go on when every input is taken and every output has come."""
        for stream in sorted(self.streams.values(), key=lambda each: not each.is_input):
            self.wait(stream.name)
        self.hits.update(self.predictor.hits)
        self.predictor.hits.clear()

    def idle(self, cycles: int) -> None:
        self.steps.append(Idle(int(cycles)))

    def reset(self, cycles: int = RESET_CYCLES) -> None:
        self.steps.append(Reset(cycles))
        self.predictor.reset()
        self.predictor.hits.clear()

    def pace(self, gaps: float = 0.0, stalls: float = 0.0, seed: int = 0) -> None:
        self.steps.append(Pace(gaps, stalls, int(seed)))
