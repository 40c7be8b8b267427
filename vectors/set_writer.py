"""Writes the files of a vector set as its sequence is made, so that no set is held in memory."""

import json
import shutil
import tempfile
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..model.axis import Stream
from ..model.util.files import atomic_path
from .adapter import Stimulus
from .sequence import Expect, Idle, Offer, Reset, Step, Wait
from .vector_set import MANIFEST, OPERATIONS, hex_lines

SCRIPT = "script.hex"
_BEATS_AT_ONCE = 1 << 14
_PLACEHOLDER = "the truth goes here"


def file_of(stream: Stream) -> str:
    return f"{'stimulus' if stream.is_input else 'expected'}_{stream.name}.hex"


class SetWriter:
    """The files of one set. They replace an earlier set's only if ``files`` closes cleanly."""

    def __init__(self, stimulus: Stimulus, folder: Path, files: ExitStack) -> None:
        self._stimulus, self._folder, self._files = stimulus, folder, files
        self._streams = {stream.name: stream for stream in stimulus.streams}
        # Opened first, the manifest is the last to take its place.
        self._manifest = self.open(MANIFEST)
        self._hex = {name: self.open(file_of(stream)) for name, stream in self._streams.items()}
        self._script = self.open(SCRIPT)
        self._truth: dict[str, IO[str]] = {}
        self.beats = dict.fromkeys(self._streams, 0)
        self.frames = self.script_lines = 0

    def open(self, name: str) -> IO[str]:
        scratch = self._files.enter_context(atomic_path(self._folder / name))
        return self._files.enter_context(scratch.open("w", encoding="utf-8", newline=""))

    def add(self, steps: Iterable[Step]) -> None:
        for step in steps:
            match step:
                case Offer(stream, beats) | Expect(stream, beats):
                    self._add_beats(self._streams[stream], beats)
                    self.operation("queue", len(beats), stream)
                case Wait(stream, count):
                    self.operation("wait", count, stream)
                case Idle(count) | Reset(count):
                    self.operation(type(step).__name__.lower(), count)

    def operation(self, name: str, count: int = 0, stream: str | None = None) -> None:
        index = list(self._streams).index(stream) if stream else 0
        self._script.write(f"{OPERATIONS[name]:x}_{index:x}_{count:08x}\n")
        self.script_lines += 1

    def _add_beats(self, stream: Stream, beats: np.ndarray) -> None:
        for first in range(0, len(beats), _BEATS_AT_ONCE):
            self._hex[stream.name].write(hex_lines(stream, beats[first : first + _BEATS_AT_ONCE]))
        self.beats[stream.name] += len(beats)
        if stream.name == self._stimulus.results.name:
            self.frames += int(stream.ends(beats).sum())

    def add_truth(self, truth: Mapping[str, np.ndarray]) -> None:
        """The truth of further frames, which waits in a file of its own for the manifest."""
        for key, values in truth.items():
            if key in self._truth:
                self._truth[key].write(", ")
            else:
                spool = tempfile.TemporaryFile("w+", dir=self._folder)  # noqa: SIM115
                self._truth[key] = self._files.enter_context(spool)
            self._truth[key].write(json.dumps(_rounded(values))[1:-1])

    def write_manifest(self, text_with: Callable[[Mapping[str, Any]], str]) -> None:
        """Write the text that ``text_with`` makes of a ``truth``, with the real one put in."""
        text = text_with({key: [_PLACEHOLDER] for key in self._truth})
        for spool in self._truth.values():
            before, _, text = text.partition(json.dumps(_PLACEHOLDER))
            self._manifest.write(before)
            spool.seek(0)
            shutil.copyfileobj(spool, self._manifest)
        self._manifest.write(text + "\n")
        # The old manifest must never describe the new files.
        (self._folder / MANIFEST).unlink(missing_ok=True)


def _rounded(values: np.ndarray) -> list[Any]:
    """Nested lists of ten significant digits, above the last bits in which platforms differ."""
    flat = np.ravel(values)
    digits = np.array([float(f"{each:.10g}") for each in flat.tolist()], object)
    return np.where(np.isfinite(flat), digits, np.array(None)).reshape(np.shape(values)).tolist()
