"""The entry points, :func:`open_recording` and :func:`read_pilots`, and format detection."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...model.arrays import as_pilots
from ...model.errors import InputError
from ...model.util.files import PathLike
from ...model.util.settings import check_choice, check_integer, check_number, suggestion
from . import limits
from .formats.matlab import open_mat
from .formats.npy import open_npy, open_npz
from .formats.raw import open_raw
from .formats.sdriq import is_sdriq, open_sdriq
from .formats.sigmf import open_sigmf
from .formats.text import open_text
from .formats.wav import is_wav, open_wav
from .layout import LAYOUTS
from .rates import rate_in_name
from .recording import Recording, measure_levels
from .request import Request, file_size, is_text, read_head
from .storage import DATATYPES, datatype_of, is_real_datatype

_WIDTHS = ("hex_bits", "signed_bits", "unsigned_bits")
# Each format's reader, and the options that it takes.
_READERS = {
    "sigmf": (open_sigmf, ("variable",)),
    "npy": (open_npy, ("layout",)),
    "npz": (open_npz, ("layout", "variable")),
    "mat": (open_mat, ("layout", "variable")),
    "wav": (open_wav, ()),
    "sdriq": (open_sdriq, ()),
    "text": (open_text, ("layout", "columns", *_WIDTHS, "valid", "decimal")),
    "raw": (open_raw, ("antennas", "skip_bytes")),
}
_OPTIONS = tuple(dict.fromkeys(option for _, taken in _READERS.values() for option in taken))
FORMATS = (*DATATYPES, "sigmf", "npy", "npz", "mat", "wav", "sdriq", "text")
_OTHER_NAMES = {
    **dict.fromkeys(("txt", "csv", "tsv", "hex", "mem"), "text"),
    **dict.fromkeys(("wave", "rf64"), "wav"),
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
_SIGMF_ENDINGS = (".sigmf", ".sigmf-meta", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
_UNREADABLE = {
    (".xlsx", ".xls", ".ods"): "it is a spreadsheet; save the sheet as CSV",
    (".gz", ".xz", ".bz2", ".zst", ".zip", ".7z"): "it is compressed; unpack it first",
    (".pkl", ".pickle"): "it is a pickle, which could run code and is never loaded; use .npy",
    (".sigmf-collection",): "it is a SigMF collection; name one of its recordings",
}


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
    signed_bits: int | None = None,
    unsigned_bits: int | None = None,
    valid: str | None = None,
    decimal: str | None = None,
    skip_bytes: int | None = None,
    remove_dc: bool = False,
    length: int | None = None,
) -> Recording:
    """Open a recording. Raw, SigMF, WAV, .npy and MATLAB v7.3 samples stay on disk.

    Args:
        format: A raw type such as ``ci16_le``, or ``sigmf``, ``npy``, ``npz``, ``mat``, ``wav``,
            ``sdriq`` or ``text``. By default the content and the extension tell.
        sample_rate: In hertz; it replaces what the file says.
        variable: The array of a MATLAB or .npz file, or two real ones as ``"I,Q"``; or the
            recording of a SigMF archive.
        layout: ``rows`` or ``columns``: what one antenna is. For real arrays, ``iq-rows``,
            ``iq-columns``, ``interleaved`` or ``interleaved-rows``.
        columns: The columns of a text file, by heading or by number from 1, as ``"2,3"``.
        antennas: How many are interleaved in a raw file.
        hex_bits: The text is hexadecimal, with this many bits in each of I and Q.
        signed_bits: The text holds two's complement words of this width, written as unsigned.
        unsigned_bits: The text holds offset-binary words of this width.
        valid: The column of a text that is not 0 in the rows with samples, or ``none``.
        decimal: ``point`` or ``comma``, for text in which ``1,234`` could be either number.
        skip_bytes: The length of a header before raw samples.
        remove_dc: Subtract each antenna's mean over the whole recording.
        length: The pilots' length, if known. It settles which axis of an array is time.
    """
    recording = _open(
        Request(
            path=Path(path), format=format, sample_rate=sample_rate, variable=variable,
            layout=layout, columns=columns, antennas=antennas, hex_bits=hex_bits, decimal=decimal,
            signed_bits=signed_bits, unsigned_bits=unsigned_bits, valid=valid,
            skip_bytes=skip_bytes, length=length,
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
    signed_bits: int | None = None,
    unsigned_bits: int | None = None,
    valid: str | None = None,
    decimal: str | None = None,
    skip_bytes: int | None = None,
) -> np.ndarray:
    """Read pilots as ``[transmitters, samples]``, from any file that :func:`open_recording` reads.

    Unlike a recording, an array or a text of pilots may be real-valued.
    """
    request = Request(
        path=Path(path), format=format, variable=variable, layout=layout, columns=columns,
        antennas=transmitters, hex_bits=hex_bits, decimal=decimal, signed_bits=signed_bits,
        unsigned_bits=unsigned_bits, valid=valid, skip_bytes=skip_bytes, pilots=True,
    )  # fmt: skip
    found = _open(request)
    if found.frames > 1:
        raise request.refusal("pilots are [transmitters, samples], but it has three dimensions")
    request.check_limit(found.antennas, "transmitters", limits.MAX_TRANSMITTERS)
    request.check_limit(found.antennas * found.samples, "pilot values", limits.MAX_PILOT_VALUES)
    try:
        return as_pilots(found.read())
    except InputError as error:
        raise request.refusal(str(error)) from error


def _open(request: Request) -> Recording:
    _check_options(request)
    declared, named_scale = _declared_format(request), _scale_in_name(request)
    detected = _detect_format(request, declared)
    request = replace(request, format=detected, skip_bytes=request.skip_bytes or None)
    kind = request.format if request.format in _READERS else "raw"
    reader, taken = _READERS[kind]
    for option in _OPTIONS:
        if getattr(request, option) is not None and option not in taken:
            raise request.refusal(f"{request.flag(option)} does not apply to a {kind} file")
    recording = reader(request)
    if declared not in (None, recording.format, recording.datatype):
        raise request.refusal(
            f"it is a {kind} file that says it holds {recording.datatype}, not {declared}; "
            f"leave out {request.flag('format')}"
        )
    if named_scale and kind == "raw":
        recording = replace(recording, full_scale=named_scale)
    request.check_limit(recording.frames, "frames", limits.MAX_FRAMES)
    request.check_limit(recording.antennas, "antennas", limits.MAX_ANTENNAS)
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
    if request.skip_bytes is not None:
        check_integer(request.flag("skip_bytes"), request.skip_bytes, 0, 1 << 62)
    widths = {request.flag(n): bits for n in _WIDTHS if (bits := getattr(request, n)) is not None}
    for flag, bits in widths.items():
        check_integer(flag, bits, 2, 32)
    if len(widths) > 1:
        raise InputError(f"{' and '.join(widths)} exclude each other")


def _scale_in_name(request: Request) -> float | None:
    """The full scale of bladeRF's ``sc16q11``, whose 16-bit words hold 12-bit samples."""
    return 2048.0 if "sc16q11" in (request.format or request.path.suffix).lower() else None


def _declared_format(request: Request) -> str | None:
    """The standard name of the format that the user gave, if any."""
    if request.format is None:
        return None
    if found := _named(request.format):
        return found
    if is_real_datatype(request.format):
        raise InputError(f"{request.format} is real-valued, not IQ; complex types begin with c")
    raise InputError(f"unknown format {request.format!r}; {suggestion(request.format, FORMATS)}")


def _detect_format(request: Request, declared: str | None) -> str:
    """The file's format, by its first bytes, else by the user's option, else by its name.

    A header outranks the option, since it must not be read as samples, unless it is skipped.
    """
    path, flag = request.path, request.flag("format")
    if not path.is_file() and Path(f"{path}.sigmf-meta").is_file():
        return "sigmf"
    file_size(path)
    head, suffix = read_head(path), path.suffix.lower()
    if request.skip_bytes is not None and (raw := declared or _named(suffix)) in DATATYPES:
        return str(raw)
    if request.skip_bytes:
        skip = request.flag("skip_bytes")
        raise request.refusal(f"{skip} is for raw samples; pass {flag} with their type")
    if suffix == ".sdriq" and not _evident_format(head):
        return "sdriq"
    if path.name.lower().endswith(_SIGMF_ENDINGS):
        return "sigmf"
    if suffix == ".sigmf-data" and path.with_suffix(".sigmf-meta").exists():
        return "sigmf"
    if found := _evident_format(head) or declared or _named(suffix):
        return found
    for suffixes, cause in _UNREADABLE.items():
        if suffix in suffixes:
            raise request.refusal(cause)
    if is_text(head):
        return "text"
    if path.stem.startswith("gqrx_") and path.stem.endswith("_fc"):
        return "cf32_le"
    if path.with_suffix(".sigmf-meta").is_file():
        raise request.refusal(f"name {path.with_suffix('.sigmf-meta')} instead, or pass {flag}")
    cause = "does not say how its samples are stored"
    if is_real_datatype(suffix[1:]):
        cause = "stands for real-valued samples, not IQ"
    raise request.refusal(
        f"its name {cause}; pass {flag} with cf32_le, ci16_le, ci8, cu8 or another type"
    )


def _named(word: str) -> str | None:
    word = word.lower().lstrip(".")
    return word if word in FORMATS else _OTHER_NAMES.get(word) or datatype_of(word)


def _evident_format(head: bytes) -> str | None:
    if is_wav(head):
        return "wav"
    if is_sdriq(head):
        return "sdriq"
    if head.startswith(b"PK\x03\x04") and b".npy" in head[:300]:
        return "npz"
    return next((name for start, name in _SIGNATURES.items() if head.startswith(start)), None)
