"""The files of a vector set, and their reader."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..model.axis import BitField, Stream
from ..model.errors import InputError
from ..model.util.files import PathLike
from .sequence import Expect, Idle, Offer, Reset, Step, Wait

MANIFEST = "manifest.json"
FORMAT = "sagesync-vectors"
VERSION = 1
OPERATIONS = {"end": 0, "queue": 1, "wait": 2, "idle": 3, "reset": 4}
_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)


@dataclass(frozen=True, eq=False)
class VectorSet:
    """Stimulus and expected words, as read from their folder."""

    manifest: Mapping[str, Any]
    streams: Mapping[str, Stream]
    beats: Mapping[str, np.ndarray]
    """By stream, records of ``data`` (32-bit words, low first), ``last``, ``user`` and ``id``."""
    steps: tuple[Step, ...]
    """The order in which those beats pass, and the resets between them."""

    def field(self, stream: str, name: str) -> np.ndarray:
        """One field of every beat's ``tdata``, as the real value that it stands for."""
        fields = {each.name: each for each in self.streams[stream].fields}
        if name not in fields:
            raise InputError(f"{stream} has no field {name!r}; choose from {', '.join(fields)}")
        data = self.streams[stream].to_integers(self.beats[stream])["data"]
        return (
            np.array([fields[name].of(each) for each in data], float) / 2 ** fields[name].fraction
        )


def hex_lines(stream: Stream, beats: np.ndarray) -> str:
    """A beat a line: each signal in whole hexadecimal digits, ``tdata`` last, joined by ``_``."""
    columns = []
    for signal, width in stream.signals.items():
        places = np.arange(-(-width // 4))[::-1]
        words = beats[signal] if signal == "data" else beats[signal][:, None]
        digits = _DIGITS[(words[:, places // 8] >> (4 * (places % 8))) & 15]
        columns[:0] = [digits, np.full((len(beats), 1), ord("_" if columns else "\n"), np.uint8)]
    return np.hstack(columns).tobytes().decode()


@contextmanager
def open_manifest(path: Path, format: str, version: int) -> Iterator[dict[str, Any]]:
    """A set's manifest. Damage that shows while the set is read becomes an ``InputError``."""
    try:
        manifest = json.loads(path.read_bytes())
        if not isinstance(manifest, dict) or manifest.get("format") != format:
            raise InputError(f"{path} is not the manifest of a vector set in the format {format}")
        if manifest.get("version") != version:
            raise InputError(
                f"{path} has version {manifest.get('version')!r} and this sagesync "
                f"reads {version}: a newer set needs a newer sagesync"
            )
        yield manifest
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {error.filename}: {error.strerror}") from error
    except (LookupError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the vector set in {path.parent} is damaged: {error!r}") from error


def read_vectors(folder: PathLike) -> VectorSet:
    """The vector set in ``folder``, checked against its manifest."""
    folder = Path(folder)
    with open_manifest(folder / MANIFEST, FORMAT, VERSION) as manifest:
        streams = {entry["name"]: _stream(entry) for entry in manifest["streams"]}
        beats = {}
        for entry, stream in zip(manifest["streams"], streams.values(), strict=True):
            columns = read_hex(folder / entry["file"], entry["beats"], len(stream.signals))
            values = dict(zip(stream.signals, reversed(columns), strict=True))
            beats[stream.name] = stream.from_integers(values)
        sequence = read_hex(folder / manifest["script"]["file"], manifest["script"]["lines"], 3)
        return VectorSet(manifest, streams, beats, _steps(sequence, streams, beats))


def _stream(entry: Mapping[str, Any]) -> Stream:
    signals = {signal["name"]: signal["width"] for signal in entry["signals"]}
    fields = tuple(BitField(**field) for field in entry["fields"])
    return Stream(entry["name"], entry["direction"] == "in", signals, fields)


def read_hex(file: Path, lines: int, count: int) -> list[list[int]]:
    """The columns of a file of ``count`` hexadecimal groups a line."""
    rows = file.read_text(errors="replace").split()
    if len(rows) != lines:
        raise InputError(f"{file} has {len(rows)} lines but its manifest says {lines}")
    columns: list[list[int]] = [[] for _ in range(count)]
    for number, row in enumerate(rows, 1):
        try:
            for column, digits in zip(columns, row.split("_"), strict=True):
                column.append(int(digits, 16))
        except ValueError:
            raise InputError(f"{file}, line {number}: not {count} hexadecimal groups") from None
    return columns


def _steps(
    sequence: list[list[int]], streams: Mapping[str, Stream], beats: Mapping[str, np.ndarray]
) -> tuple[Step, ...]:
    operations = {code: name for name, code in OPERATIONS.items()}
    left, steps = dict(beats), []
    for code, index, count in zip(*sequence, strict=True):
        name = list(streams)[index]
        if operations[code] == "queue":
            queued, left[name] = np.split(left[name], [count])
            steps.append((Offer if streams[name].is_input else Expect)(name, queued))
        elif operations[code] != "end":
            timed = {"wait": Wait(name, count), "idle": Idle(count), "reset": Reset(count)}
            steps.append(timed[operations[code]])
    return tuple(steps)
