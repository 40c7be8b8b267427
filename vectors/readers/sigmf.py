"""SigMF recordings.

The library's own reading rounds every type to float32 and keeps the whole file mapped, so the
samples are read here, as raw ones are. The library writes and validates annotated copies.
"""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

from ...model.errors import InputError
from ...model.util.settings import check_integer, check_number
from .datatypes import DATATYPES, datatype_of, is_real_datatype, part_dtype
from .limits import MAX_CHANNELS
from .raw import stream_recording, whole_samples
from .recording import Recording
from .request import Request
from .sigmf_files import Dataset, locate
from .storage import Joined

_HIGHEST = (1 << 63) - 1
# Hashing more than this would take longer than the estimate that was asked for.
_HASHED_BYTES = 256 << 20


@dataclass(frozen=True)
class Source:
    """What a copy of a SigMF recording is made from."""

    metadata: dict[str, Any]
    dataset: Dataset
    first_index: int
    """The index that annotations give to the dataset's first sample."""


@dataclass(frozen=True)
class _Fields:
    antennas: int
    rate: float | None
    trailing_bytes: int
    headers: list[tuple[int, int]]
    """Each sample before which some bytes are not samples, and how many."""
    starts: list[int]
    first_index: int


def open_sigmf(request: Request) -> Recording:
    metadata, dataset, files = locate(request)
    datatype = _datatype(request, metadata["global"].get("core:datatype"))
    try:
        fields = _fields(metadata)
    except InputError as error:
        raise request.refusal(f"in its metadata, {error}") from error
    _check_hash(request, metadata["global"].get("core:sha512"), dataset)
    skipped = fields.trailing_bytes + sum(size for _, size in fields.headers)
    samples = whole_samples(request, max(dataset.size - skipped, 0), datatype, fields.antennas)
    if fields.headers[-1][0] > samples:
        raise request.refusal("it is truncated: the samples end before the last capture begins")
    part, parts, offset = part_dtype(datatype), [], 0
    stops = [*(start for start, _ in fields.headers[1:]), samples]
    for (start, header), stop in zip(fields.headers, stops, strict=True):
        if stop > start:
            parts.append(dataset.array(offset + header, part, (stop - start, fields.antennas, 2)))
        offset += header + (stop - start) * 2 * fields.antennas * part.itemsize
    if fields.starts and fields.starts[-1] > samples:
        request.warn(f"it may be truncated: an annotation starts after its {samples} samples")
    return replace(
        stream_recording(Joined(parts), files, "sigmf", datatype),
        sample_rate=fields.rate,
        annotated_starts=tuple(fields.starts),
        _source=Source(metadata, dataset, fields.first_index),
    )


def _datatype(request: Request, stated: object) -> str:
    if isinstance(stated, str) and is_real_datatype(stated):
        raise request.refusal(f"it holds real-valued samples ({stated}), not IQ")
    datatype = datatype_of(stated) if isinstance(stated, str) else None
    if datatype is None:
        raise request.refusal(f"core:datatype must be one of {', '.join(DATATYPES)}: {stated!r}")
    return datatype


def _fields(metadata: dict[str, Any]) -> _Fields:
    def whole(table: dict[str, Any], name: str, low: int = 0, high: int = _HIGHEST) -> int:
        value = table.get(f"core:{name}", low)
        # JSON has one kind of number, and MATLAB writes a million as 1e6.
        value = int(value) if isinstance(value, float) and value.is_integer() else value
        return check_integer(f"core:{name}", value, low, high)

    overall = metadata["global"]
    captures, annotations = segments(metadata, "captures"), segments(metadata, "annotations")
    starts = sorted({whole(each, "sample_start") for each in annotations})
    headers = sorted((whole(e, "sample_start"), whole(e, "header_bytes")) for e in captures)
    # Indices count from the start of a split recording, unless one shows that they do not.
    offset = whole(overall, "offset")
    first_index = offset if not starts or starts[0] >= offset else 0
    first_capture = offset if headers and headers[0][0] >= offset else 0
    rate = overall.get("core:sample_rate")
    if isinstance(rate, str) and rate.replace(".", "", 1).isdecimal():
        rate = float(rate)
    return _Fields(
        antennas=whole(overall, "num_channels", 1, MAX_CHANNELS),
        rate=check_number("core:sample_rate", rate, 1e-9, 1e15) if rate else None,
        trailing_bytes=whole(overall, "trailing_bytes"),
        headers=[(0, 0), *((start - first_capture, size) for start, size in headers if size)],
        starts=[start - first_index for start in starts],
        first_index=first_index,
    )


def segments(metadata: dict[str, Any], name: str) -> list[dict[str, Any]]:
    """The captures or the annotations. MATLAB writes a list of one as the object itself."""
    found = metadata.get(name) or []
    found = [found] if isinstance(found, dict) else found
    if not isinstance(found, list) or not all(isinstance(each, dict) for each in found):
        raise InputError(f"{name} must be a list of objects")
    return [each for each in found if each]


def _check_hash(request: Request, stated: object, dataset: Dataset) -> None:
    if not stated or not 0 < dataset.size <= _HASHED_BYTES:
        return
    digest = hashlib.sha512()
    for piece in dataset.pieces():
        digest.update(piece)
    if digest.hexdigest() != str(stated).lower():
        raise request.refusal(
            "its samples are truncated or altered: they do not match core:sha512; "
            "if that is intended, remove the key from the metadata"
        )
