"""The scoreboard, which compares a design's beats with the predictor's."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ...model.axis import Stream, Transfers
from ...model.errors import CheckError

_KEPT = 20


class Mismatch(NamedTuple):
    """One field that differs. Frames and beats count from 0."""

    stream: str
    frame: int
    beat: int
    field: str
    expected: int | None
    """None for a beat that was not expected at all."""
    actual: int
    cycle: int

    def __str__(self) -> str:
        where = f"{self.stream} frame {self.frame}, beat {self.beat}, cycle {self.cycle}"
        if self.expected is None:
            return f"{where}: a beat that no input asked for, with tdata {self.actual:#x}"
        return f"{where}: {self.field} expected {self.expected}, actual {self.actual}"


class Scoreboard:
    """Holds the beats expected on each output, and checks each one that comes.

    Unless ``exact``, only the bits on which any sound implementation must agree are compared:
    ``tlast``, the link and antenna numbers, and the framing flag.
    """

    def __init__(self, streams: Iterable[Stream], *, exact: bool = True) -> None:
        self._streams = {stream.name: stream for stream in streams if not stream.is_input}
        self._exact = exact
        self.frames: Counter[str] = Counter()
        """How many frames have been compared, by stream."""
        self.mismatches: list[Mismatch] = []
        """The first few mismatches."""
        self._bad_frames: set[tuple[str, int]] = set()
        self.reset()

    @property
    def bad_frames(self) -> int:
        """How many frames differ in any bit that is compared."""
        return len(self._bad_frames)

    def reset(self) -> None:
        """Forget what is expected, as the design does at a reset."""
        self._expected = {name: np.zeros(0, each.dtype) for name, each in self._streams.items()}
        self._beat = dict.fromkeys(self._streams, 0)

    def counts(self, stream: str) -> bool:
        """Whether the design must give as many beats on this stream as the model."""
        return self._exact or stream not in self._streams or self._streams[stream].fixed_count

    def pending(self, stream: str) -> int:
        return len(self._expected[stream])

    def expect(self, stream: str, beats: np.ndarray) -> None:
        if self.counts(stream):
            self._expected[stream] = np.concatenate([self._expected[stream], beats])

    def receive(self, name: str, transfers: Transfers) -> None:
        """Check beats that have come on an output."""
        stream, (actual, cycles) = self._streams[name], transfers
        if not self.counts(name):
            self.frames[name] += int(stream.ends(actual).sum())
            return
        expected, self._expected[name] = np.split(self._expected[name], [len(actual)])
        ends = np.flatnonzero(stream.ends(expected)) + 1
        starts = np.concatenate([[-self._beat[name]], ends])
        differing = np.flatnonzero(self._differ(stream, expected, actual[: len(expected)]))
        suspects = [*differing.tolist(), *range(len(expected), len(actual))]
        frames = np.searchsorted(ends, suspects, "right").tolist()
        for index, frame in zip(suspects, frames, strict=True):
            number, one = self.frames[name] + frame, slice(index, index + 1)
            self._bad_frames.add((name, number))
            if len(self.mismatches) < _KEPT:
                self.mismatches += [
                    Mismatch(name, number, int(index - starts[frame]), *found, int(cycles[index]))
                    for found in self._fields(stream, expected[one], actual[one])
                ]
        self.frames[name] += len(ends)
        self._beat[name] = len(expected) - int(starts[-1])

    def check(self) -> None:
        """Raise ``CheckError`` if a beat differed or is still expected."""
        if self.mismatches:
            raise CheckError(f"{self.bad_frames} frames differ, first {self.mismatches[0]}")
        for name in self._streams:
            if self.pending(name):
                raise CheckError(f"{self.pending(name)} more beats are expected on {name}")

    def _data_mask(self, stream: Stream) -> int:
        if self._exact:
            return (1 << stream.signals["data"]) - 1
        return sum(stream.fixed_bits.get(each.name, 0) << each.lsb for each in stream.fields)

    def _sidebands(self, stream: Stream) -> list[str]:
        return [s for s in stream.signals if s == "last" or (self._exact and s != "data")]

    def _differ(self, stream: Stream, expected: np.ndarray, actual: np.ndarray) -> np.ndarray:
        size = stream.dtype["data"].itemsize
        mask = np.frombuffer(self._data_mask(stream).to_bytes(size, "little"), "<u4")
        differ = np.any((expected["data"] ^ actual["data"]) & mask, axis=1)
        for signal in self._sidebands(stream):
            differ |= expected[signal] != actual[signal]
        return differ

    def _fields(
        self, stream: Stream, expected: np.ndarray, actual: np.ndarray
    ) -> Iterator[tuple[str, int | None, int]]:
        got = {signal: values[0] for signal, values in stream.to_integers(actual).items()}
        if not len(expected):
            yield "tdata", None, got["data"]
            return
        want = {signal: values[0] for signal, values in stream.to_integers(expected).items()}
        wrong = (want["data"] ^ got["data"]) & self._data_mask(stream)
        named = [each for each in stream.fields if each.of(wrong)]
        yield from ((each.name, each.of(want["data"]), each.of(got["data"])) for each in named)
        others = ["data"] * bool(wrong and not named) + self._sidebands(stream)
        yield from ((f"t{s}", want[s], got[s]) for s in others if want[s] != got[s])
