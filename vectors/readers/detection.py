"""Telling a file's format: by its first bytes, by the user's word, then by its name."""

from pathlib import Path

from ...model.errors import InputError
from ...model.util.settings import suggestion
from .datatypes import DATATYPES, datatype_of, is_real_datatype
from .decoding import file_size, is_text, read_head
from .request import Request

FORMATS = (*DATATYPES, "sigmf", "npy", "npz", "mat", "wav", "text")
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


def declared_format(request: Request) -> str | None:
    """The format that the user gave, under its own name."""
    if request.format is None:
        return None
    if found := _named(request.format):
        return found
    if is_real_datatype(request.format):
        raise InputError(f"{request.format} is real-valued, not IQ; complex types begin with c")
    raise InputError(f"unknown format {request.format!r}; {suggestion(request.format, FORMATS)}")


def format_of(request: Request, declared: str | None) -> str:
    """One of :data:`FORMATS`. A header outranks the user, since it must not be read as samples."""
    path, flag = request.path, request.flag("format")
    if not path.is_file() and Path(f"{path}.sigmf-meta").is_file():
        return "sigmf"
    file_size(path)
    head, suffix = read_head(path), path.suffix.lower()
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
    if head[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and head[8:12] == b"WAVE":
        return "wav"
    if head.startswith(b"PK\x03\x04") and b".npy" in head[:300]:
        return "npz"
    return next((name for start, name in _SIGNATURES.items() if head.startswith(start)), None)
