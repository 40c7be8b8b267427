"""Writes the trace of some frames as a table and as waves."""

import csv
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np
from numpy.typing import ArrayLike

from ...model.cores import AnyConfig
from ...model.errors import InputError
from ...model.iq import unpack_iq
from ...model.sage.config import Config
from ...model.sage.fixed.core import PlainModel
from ...model.sage.fixed.datapath import TraceRecord
from ...model.util.files import PathLike, atomic_path, make_folder
from ...model.util.progress import progress_bar
from .reference import FloatTrace
from .signals import Pass, passes, traceable

_POSITION = ("frame", "lane", "sweep", "link", "pass")
COLUMNS = (
    *(*_POSITION, "name", "sample", "signal", "word_re", "word_im", "fraction", "overflow"),
    *("value_re", "value_im", "float_re", "float_im"),
)


class _Row(NamedTuple):
    record: TraceRecord
    signal: str
    reference: complex | None

    @property
    def values(self) -> list[float]:
        return [word * 2.0**-self.record.fraction for word in self.record.words]

    @property
    def floats(self) -> list[float]:
        if self.reference is None:
            return []
        return [float(self.reference.real), float(self.reference.imag)][: len(self.record.words)]


def write_trace(config: AnyConfig, words: ArrayLike, folder: PathLike) -> dict[str, Path]:
    """Write every named intermediate of some frames as ``trace.csv`` and ``trace.vcd``.

    ``words`` are those of ``s_axis_tdata``, ``[frames, length]`` or ``[frames, length, lanes]``,
    as ``model.pack_iq`` makes them. Each frame starts with a search. Returns the paths by suffix.
    """
    config, frames = traceable(config), np.asarray(words)
    shapes = [(config.length, config.lanes), *[(config.length,)] * (config.lanes == 1)]
    if frames.dtype.kind not in "iu" or frames.shape[1:] not in shapes or not len(frames):
        raise InputError(
            f"a trace needs integer words [frames, {config.length}, {config.lanes}], and not "
            f"{frames.dtype} of shape {frames.shape}"
        )
    frames = frames.astype("<u4").reshape(len(frames), *shapes[0])
    paths = {kind: make_folder(folder) / f"trace.{kind}" for kind in ("csv", "vcd")}
    with (
        atomic_path(paths["csv"]) as table_path,
        atomic_path(paths["vcd"]) as waves_path,
        table_path.open("w", newline="") as table_file,
        waves_path.open("w") as waves_file,
        progress_bar(len(frames), "trace") as bar,
    ):
        table, waves = csv.writer(table_file, lineterminator="\n"), _Waves(waves_file)
        table.writerow(COLUMNS)
        # A frame that takes a Newton step has every name. Only a bank can do without one.
        for rows in _frames(config, frames):
            waves.declare(flat := [row for each in rows for row in each])
            if any(row.record.name == "step" for row in flat):
                break
        for rows in _frames(config, frames):
            for each in rows:
                table.writerows(map(_cells, each))
                waves.add(each)
            bar.update(1)
        waves.close()
    return paths


def trace_scenario(config: AnyConfig, stimulus: Path, frames: int) -> dict[str, Path]:
    """The trace of the first frames of a vector set, beside its ``stimulus`` for ``s_axis``."""
    config = traceable(config)
    with stimulus.open() as file:
        beats = [line.rpartition("_")[2] for line in islice(file, frames * config.length)]
    # Lane 0 is in the lowest bits, so it comes last in a line.
    words = np.frombuffer(bytes.fromhex("".join(beats)), ">u4").reshape(frames, config.length, -1)
    return write_trace(config, words[..., ::-1], stimulus.parent)


def _frames(config: Config, frames: np.ndarray) -> Iterator[list[list[_Row]]]:
    """The rows of each frame, pass by pass. The first frame's follow those of the pilots."""
    model = PlainModel(config, trace=True)
    centres = {record.link: record.words[0] for record in model.trace if record.name == "centre"}
    for words in frames:
        model.run(words[None])
        floats = [FloatTrace(config, unpack_iq(lane), [*centres.values()]) for lane in words.T]
        yield [_rows(config, each, floats) for each in passes(model.trace)]
        model.trace.clear()


def _rows(config: Config, records: Pass, floats: Sequence[FloatTrace]) -> list[_Row]:
    lane = records[0].lane
    references = [None] * len(records) if lane is None else floats[lane].values(records)
    return [
        _Row(record, f"core.lane{lane or 0}.{signal}", reference)
        for (record, signal), reference in zip(records.signals(config), references, strict=True)
    ]


def _cells(row: _Row) -> list[object]:
    record = row.record
    reals = [[f"{part:.12g}" for part in parts] for parts in (row.values, row.floats)]
    words, values, floats = ([*parts, "", ""][:2] for parts in (record.words, *reals))
    return [
        *record[:7],
        row.signal,
        *words,
        record.fraction,
        int(record.overflow),
        *values,
        *floats,
    ]


class _Waves:
    """The trace in the Verilog's hierarchy. A time step is a sample, not a clock cycle."""

    def __init__(self, file: TextIO) -> None:
        from vcd import VCDWriter

        self._writer = VCDWriter(file, timescale="1 ns", date="", version="sagesync trace 1")
        self._position = [self._writer.register_var("position", n, "integer") for n in _POSITION]
        self._variables, self._time = {}, 0

    def declare(self, rows: Sequence[_Row]) -> None:
        """Add these rows' variables. A VCD file lists them all before its first value."""
        for row in rows:
            for scope, name, value in self._changes(row):
                if (scope, name) not in self._variables:
                    kind = "integer" if isinstance(value, int) else "real"
                    self._variables[scope, name] = self._writer.register_var(scope, name, kind)

    def add(self, rows: Sequence[_Row]) -> None:
        """One pass: its vectors side by side, and then its single values one after another."""
        for variable, value in zip(self._position, rows[0].record[:5], strict=True):
            self._writer.change(variable, self._time, value)
        vectors = [row for row in rows if row.record.sample is not None]
        steps = sorted(((row.record.sample or 0, row) for row in vectors), key=lambda step: step[0])
        singles = (row for row in rows if row.record.sample is None)
        steps += enumerate(singles, steps[-1][0] + 1 if steps else 0)
        for step, row in steps:
            for scope, name, value in self._changes(row):
                self._writer.change(self._variables[scope, name], self._time + step, value)
        self._time += steps[-1][0] + 1

    def close(self) -> None:
        self._writer.close(self._time)

    @staticmethod
    def _changes(row: _Row) -> Iterator[tuple[str, str, int | float]]:
        scope, _, register = row.signal.rpartition(".")
        words = row.record.words
        names = [f"{register}_re", f"{register}_im"] if len(words) == 2 else [register]
        for suffix, parts in (("", words), ("_value", row.values), ("_float", row.floats)):
            yield from ((scope, name + suffix, x) for name, x in zip(names, parts, strict=False))
