"""Pilots gathered from files and from named waveforms."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..model import InputError, resample_pilots
from ..model.arrays import as_pilots
from ..model.util.files import PathLike
from ..model.util.hertz import as_sample_rate
from ..model.waveforms.arguments import bit_string
from ..model.waveforms.catalogue import find_kind, forms_near
from ..model.waveforms.named import Waveform
from .readers import limits, read_pilots
from .readers.request import is_text, read_head, read_text

PilotSources = PathLike | Iterable[PathLike]


def load_pilots(
    sources: PilotSources,
    sample_rate: float | str | None = None,
    *,
    pilot_rate: float | str | None = None,
    folder: PathLike = "",
    **reading: Any,
) -> np.ndarray:
    """The transmitters of each file or named waveform in turn, padded with zeros to one length.

    An existing file wins over a name. Waveforms are made at ``sample_rate``. ``pilot_rate`` is the
    rate of the files, which are then resampled, and of sequences that state none. Files are looked
    for in ``folder``, and the other keywords are those of :func:`read_pilots`.
    """
    rate, own_rate = as_sample_rate(sample_rate), as_sample_rate(pilot_rate, "pilot_rate")
    found = _identify(sources, folder)
    if own_rate and not any(isinstance(each, Path) or each.lacks_symbol_rate for each in found):
        raise InputError("--pilot-rate is for files of pilots; these waveforms have their own rate")
    rows: list[np.ndarray] = []
    for each in found:
        if isinstance(each, Path):
            pilots = read_pilots(each, **reading)
            rows += list(resample_pilots(pilots, own_rate, rate) if own_rate else pilots)
        else:
            symbols = _read_symbols(Path(folder, each.file), reading) if each.file else None
            rows += each.rows(rate, symbols=symbols, symbol_rate=own_rate)
        longest = max(map(len, rows))
        if len(rows) > limits.MAX_TRANSMITTERS or len(rows) * longest > limits.MAX_PILOT_VALUES:
            raise InputError(
                f"{len(rows)} pilots of up to {longest:,} samples are over the limit of "
                f"{limits.MAX_TRANSMITTERS} transmitters or {limits.MAX_PILOT_VALUES:,} values"
            )
    return as_pilots(rows)


def pilot_files(sources: PilotSources, folder: PathLike = "") -> list[Path]:
    """The files that the pilots are read from, which no output may replace."""
    found = _identify(sources, folder)
    symbols = [Path(folder, e.file) for e in found if isinstance(e, Waveform) and e.file]
    return [each for each in found if isinstance(each, Path)] + symbols


def needs_sample_rate(sources: PilotSources) -> bool:
    """Whether a waveform among them cannot be made without the sample rate."""
    return any(isinstance(each, Waveform) and each.needs_sample_rate for each in _identify(sources))


def names_waveform(source: PathLike, folder: PathLike = "") -> bool:
    """Whether ``source`` begins with a waveform's name, and is not a file."""
    known = isinstance(source, str) and find_kind(source.partition(":")[0]) is not None
    return known and not _exists(Path(folder, source))


def _identify(sources: PilotSources, folder: PathLike = "") -> list[Path | Waveform]:
    found: list[Path | Waveform] = []
    for source in [sources] if isinstance(sources, str | os.PathLike) else sources:
        text, path = os.fspath(source), Path(folder, source)
        if names_waveform(source, folder):
            found.append(Waveform.parse(text))
        elif isinstance(source, str) and _looks_like_a_name(text) and not _exists(path):
            hint = forms_near(text.partition(":")[0])
            raise InputError(f"{text!r} is neither a file nor a waveform; {hint}")
        else:
            found.append(path)
    if not found:
        raise InputError("no pilots were given")
    return found


def _exists(path: Path) -> bool:
    """Whether it is a file, or the base name of a SigMF pair. A folder hides no waveform."""
    return (os.path.lexists(path) and not path.is_dir()) or os.path.lexists(f"{path}.sigmf-meta")


def _looks_like_a_name(text: str) -> bool:
    """Whether it has arguments, or else neither a folder nor an extension."""
    return bool(re.match(r"[\w.-]{2,}:", text)) or not re.search(r"[\\/]|\.[A-Za-z]", text)


def _read_symbols(path: Path, reading: dict[str, Any]) -> np.ndarray:
    """A file of pilots, or a text with a line such as ``0110 0xA7`` for each transmitter."""
    if path.is_file() and is_text(read_head(path)):
        rows = []
        for line in filter(str.strip, read_text(path, limits.MAX_TEXT_BYTES).splitlines()):
            words = [bits for word in line.split() if (bits := bit_string(word)) is not None]
            if len(words) < len(line.split()):
                return read_pilots(path, **reading)
            rows.append(np.concatenate(words))
        if len({len(row) for row in rows}) != 1:
            raise InputError(f"{path} must hold one line of bits for each transmitter, all as long")
        return np.array(rows)
    return read_pilots(path, **reading)
