"""The two ways in: recordings and pilots."""

import importlib
import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...model.arrays import as_pilots
from ...model.errors import InputError
from ...model.util.files import PathLike
from ...model.util.settings import check_choice, check_integer, check_number
from . import limits
from .detection import declared_format, format_of
from .layout import LAYOUTS
from .levels import measure_levels
from .rates import rate_in_name
from .recording import Recording
from .request import Request

# Each format's module, which is imported when needed, and the options that it takes.
_READERS = {
    "sigmf": ("sigmf", ("variable",)),
    "npy": ("npy", ("layout",)),
    "npz": ("npy", ("layout", "variable")),
    "mat": ("matlab", ("layout", "variable")),
    "wav": ("wav", ()),
    "text": ("text", ("layout", "columns", "hex_bits", "decimal")),
    "raw": ("raw", ("antennas",)),
}
_OPTIONS = ("layout", "variable", "columns", "hex_bits", "decimal", "antennas")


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
    decimal: str | None = None,
    remove_dc: bool = False,
    length: int | None = None,
) -> Recording:
    """Understand a recording. Raw, SigMF, WAV, .npy and MATLAB v7.3 samples stay on disk.

    Args:
        format: A raw type such as ``ci16_le``, or ``sigmf``, ``npy``, ``npz``, ``mat``, ``wav``
            or ``text``. By default the content and the extension tell.
        sample_rate: In hertz; it replaces what the file says.
        variable: The array of a MATLAB or .npz file, or two real ones as ``"I,Q"``; or the
            recording of a SigMF archive.
        layout: ``rows`` or ``columns``: what one antenna is. For real arrays, ``iq-rows``,
            ``iq-columns``, ``interleaved`` or ``interleaved-rows``.
        columns: The columns of a text file, by heading or by number from 1, as ``"2,3"``.
        antennas: How many are interleaved in a raw file.
        hex_bits: The text is hexadecimal, with this many bits in each of I and Q.
        decimal: ``point`` or ``comma``, for text in which ``1,234`` could be either number.
        remove_dc: Subtract each antenna's mean over the whole recording.
        length: The pilots' length, if known. It settles which axis of an array is time.
    """
    recording = _open(
        Request(
            path=Path(path), format=format, sample_rate=sample_rate, variable=variable,
            layout=layout, columns=columns, antennas=antennas, hex_bits=hex_bits, decimal=decimal,
            length=length,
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
    decimal: str | None = None,
) -> np.ndarray:
    """Pilots as ``[transmitters, samples]``, from any file that :func:`open_recording` reads.

    Unlike a recording, an array or a text of pilots may be real-valued.
    """
    request = Request(
        path=Path(path), format=format, variable=variable, layout=layout, columns=columns,
        antennas=transmitters, hex_bits=hex_bits, decimal=decimal, pilots=True,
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
    declared = declared_format(request)
    request = replace(request, format=format_of(request, declared))
    kind = request.format if request.format in _READERS else "raw"
    module, taken = _READERS[kind]
    for option in _OPTIONS:
        if getattr(request, option) is not None and option not in taken:
            raise request.refusal(f"{request.flag(option)} does not apply to a {kind} file")
    reader = getattr(importlib.import_module(f".{module}", __package__), f"open_{kind}")
    recording: Recording = reader(request)
    if declared not in (None, recording.format, recording.datatype):
        raise request.refusal(
            f"it is a {kind} file that says it holds {recording.datatype}, not {declared}; "
            f"leave out {request.flag('format')}"
        )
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
    if request.decimal is not None:
        check_choice(request.flag("decimal"), request.decimal, ("point", "comma"))
    if request.antennas is not None:
        check_integer(request.flag("antennas"), request.antennas, 1, limits.MAX_CHANNELS)
    if request.hex_bits is not None:
        check_integer(request.flag("hex_bits"), request.hex_bits, 2, 32)
