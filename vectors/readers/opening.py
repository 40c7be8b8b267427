"""Telling a file's format, and the two ways in: recordings and pilots."""

import importlib
import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...model.arrays import as_pilots
from ...model.errors import InputError
from ...model.files import PathLike
from ...model.settings import check_choice, check_integer, check_number, suggestion
from . import limits
from .datatypes import DATATYPES, datatype_of, is_real_datatype
from .decoding import file_size, is_text, read_head
from .layout import LAYOUTS
from .levels import measure_levels
from .rates import rate_in_name
from .recording import Recording
from .request import Request

# Each format's module, which is imported when needed, and the options that it takes.
_READERS = {
    "sigmf": ("sigmf", ()),
    "npy": ("npy", ("layout",)),
    "npz": ("npy", ("layout", "variable")),
    "mat": ("matlab", ("layout", "variable")),
    "wav": ("wav", ()),
    "text": ("text", ("layout", "columns", "hex_bits")),
    "raw": ("raw", ("antennas",)),
}
_OPTIONS = ("layout", "variable", "columns", "hex_bits", "antennas")
_OTHER_NAMES = {
    **dict.fromkeys(("txt", "csv", "tsv", "hex", "mem"), "text"),
    **dict.fromkeys(("wave", "rf64", "w64"), "wav"),
    **dict.fromkeys(("sigmf-meta", "sigmf-data"), "sigmf"),
    **dict.fromkeys(("matlab", "h5", "hdf5"), "mat"),
    "numpy": "npy",
}
_SIGNATURES = {
    b"\x93NUMPY": "npy",
    b"MATLAB 5.0": "mat",
    b"MATLAB 7.3": "mat",
    b"\x89HDF\r\n": "mat",
}
FORMATS = (*DATATYPES, *(name for name in _READERS if name != "raw"))


def open_recording(
    path: PathLike,
    *,
    format: str | None = None,
    sample_rate: float | None = None,
    variable: str | None = None,
    layout: str | None = None,
    columns: str | None = None,
    antennas: int | None = None,
    hex_bits: int | None = None,
    remove_dc: bool = False,
    length: int | None = None,
) -> Recording:
    """Understand a recording. Raw, SigMF, WAV, .npy and MATLAB v7.3 samples stay on disk.

    Args:
        format: A raw type such as ``ci16_le``, or ``sigmf``, ``npy``, ``npz``, ``mat``, ``wav``
            or ``text``. By default the content and the extension tell.
        sample_rate: In hertz; it replaces what the file says.
        variable: The array of a MATLAB or .npz file, or two real ones as ``"I,Q"``.
        layout: ``rows`` or ``columns``: what one antenna is. For real arrays, ``iq-rows``,
            ``iq-columns`` or ``interleaved``.
        columns: The columns of a text file, by heading or by number from 1, as ``"2,3"``.
        antennas: How many are interleaved in a raw file.
        hex_bits: The text is hexadecimal, with this many bits in each of I and Q.
        remove_dc: Subtract each antenna's mean over the whole recording.
        length: The pilots' length, if known. It settles which axis of an array is time.
    """
    recording = _open(
        Request(
            path=Path(path), format=format, sample_rate=sample_rate, variable=variable,
            layout=layout, columns=columns, antennas=antennas, hex_bits=hex_bits, length=length,
        )
    )  # fmt: skip
    return replace(recording, _dc=measure_levels(recording).antenna_dc) if remove_dc else recording


def read_pilots(
    path: PathLike,
    *,
    format: str | None = None,
    variable: str | None = None,
    layout: str | None = None,
    columns: str | None = None,
    transmitters: int | None = None,
    hex_bits: int | None = None,
) -> np.ndarray:
    """Pilots as ``[transmitters, samples]``, from any file that :func:`open_recording` reads.

    Unlike a recording, an array or a text of pilots may be real-valued.
    """
    request = Request(
        path=Path(path), format=format, variable=variable, layout=layout, columns=columns,
        antennas=transmitters, hex_bits=hex_bits, pilots=True,
    )  # fmt: skip
    found = _open(request)
    if found.frames > 1:
        raise request.refusal("pilots are [transmitters, samples], but it has three dimensions")
    if found.antennas > limits.MAX_TRANSMITTERS:
        raise request.refusal(
            f"it holds {found.antennas} transmitters; the limit is {limits.MAX_TRANSMITTERS}"
        )
    if found.antennas * found.samples > limits.MAX_PILOT_VALUES:
        raise request.refusal(
            f"it holds {found.antennas * found.samples:,} pilot values; "
            f"the limit is {limits.MAX_PILOT_VALUES:,}"
        )
    try:
        return as_pilots(found.read())
    except InputError as error:
        raise request.refusal(str(error)) from error


def _open(request: Request) -> Recording:
    _check_options(request)
    request = replace(request, format=_format_of(request))
    kind = request.format if request.format in _READERS else "raw"
    module, taken = _READERS[kind]
    for option in _OPTIONS:
        if getattr(request, option) is not None and option not in taken:
            raise request.refusal(f"{request.flag(option)} does not apply to a {kind} file")
    reader = getattr(importlib.import_module(f".{module}", __package__), f"open_{kind}")
    recording: Recording = reader(request)
    for what, limit in (("frames", limits.MAX_FRAMES), ("antennas", limits.MAX_ANTENNAS)):
        if (count := getattr(recording, what)) > limit:
            raise request.refusal(f"it holds {count:,} {what}; the limit is {limit:,}")
    stated, given = recording.sample_rate, request.sample_rate
    if stated and given and not math.isclose(stated, given, rel_tol=1e-6):
        request.warn(f"it states a rate of {stated:.10g} Hz; the given {given:.10g} Hz is used")
    return replace(recording, sample_rate=given or stated or rate_in_name(request.path.stem))


def _check_options(request: Request) -> None:
    if request.sample_rate is not None:
        check_number("the sample rate", request.sample_rate, 1e-9, 1e15)
    if request.layout is not None:
        check_choice(request.flag("layout"), request.layout, LAYOUTS)
    if request.antennas is not None:
        check_integer(request.flag("antennas"), request.antennas, 1, limits.MAX_CHANNELS)
    if request.hex_bits is not None:
        check_integer(request.flag("hex_bits"), request.hex_bits, 2, 32)


def _named(word: str) -> str | None:
    word = word.lower().lstrip(".")
    return word if word in FORMATS else _OTHER_NAMES.get(word) or datatype_of(word)


def _format_of(request: Request) -> str:
    path, flag = request.path, request.flag("format")
    declared = None if request.format is None else _named(request.format)
    if request.format is not None and declared is None:
        if is_real_datatype(request.format):
            raise InputError(f"{request.format} is real-valued, not IQ; complex types begin with c")
        raise InputError(
            f"unknown format {request.format!r}; {suggestion(request.format, FORMATS)}"
        )
    has_metadata = bool(path.name) and Path(f"{path}.sigmf-meta").is_file()
    if declared in (None, "sigmf") and has_metadata and not path.is_file():
        return "sigmf"
    file_size(path)
    head = read_head(path)
    evident = _evident_format(head)
    if declared:
        if evident and evident != declared and declared in DATATYPES:
            request.warn(f"it begins like a {evident} file, but is read as {declared}; drop {flag}")
        return declared
    by_name = _named(path.suffix)
    if by_name == "sigmf" or ".sigmf." in path.name.lower()[-12:]:
        return "sigmf"
    if found := evident or by_name:
        return found
    if is_text(head):
        return "text"
    if path.stem.endswith("_fc") and path.stem.startswith("gqrx_"):
        return "cf32_le"
    if path.with_suffix(".sigmf-meta").is_file():
        raise request.refusal(f"name {path.with_suffix('.sigmf-meta')} instead, or pass {flag}")
    cause = "real-valued data, not IQ" if is_real_datatype(path.suffix[1:]) else "nothing"
    raise request.refusal(
        f"its name says {cause} about the type of its samples; "
        f"pass {flag} with cf32_le, ci16_le, ci8, cu8 or another type"
    )


def _evident_format(head: bytes) -> str | None:
    if head[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and head[8:12] == b"WAVE":
        return "wav"
    if head.startswith(b"PK\x03\x04") and b".npy" in head[:300]:
        return "npz"
    return next((name for start, name in _SIGNATURES.items() if head.startswith(start)), None)
