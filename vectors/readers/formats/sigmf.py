"""The reader of SigMF recordings, as a pair of files or in an archive.

The library's own reading rounds every type to float32 and keeps the whole file mapped, so the
samples are read here, as raw ones are. The library writes and validates annotated copies.
"""

import hashlib
import json
import tarfile
import zipfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path, PurePosixPath
from typing import Any

from ....model.errors import InputError
from ....model.util.settings import check_integer, check_number, suggestion
from ..limits import MAX_CHANNELS, MAX_METADATA_BYTES, mebibytes
from ..recording import Recording, SigmfOrigin
from ..request import Request, file_size, read_head, read_text
from ..storage import DATATYPES, Dataset, Joined, datatype_of, is_real_datatype, part_dtype
from .raw import interleaved_recording, whole_samples
from .variables import check_unpacked

_HIGHEST = (1 << 63) - 1
# Hashing more than this would take longer than the estimate that was asked for.
_HASHED_BYTES = 256 << 20
META, DATA = ".sigmf-meta", ".sigmf-data"
EXTENSION_NAME = "sagesync"
_MAX_MEMBERS = 10_000


def open_sigmf(request: Request) -> Recording:
    metadata, dataset, files = _locate(request)
    overall = metadata["global"]
    datatype = _datatype(request, overall.get("core:datatype"))
    try:
        starts = sorted({_whole(e, "sample_start") for e in segments(metadata, "annotations")})
        offset, trailing = _whole(overall, "offset"), _whole(overall, "trailing_bytes")
        antennas, rate = _whole(overall, "num_channels", 1, MAX_CHANNELS), _rate(overall)
        headers = _headers(segments(metadata, "captures"), offset)
    except InputError as error:
        raise request.refusal(f"in its metadata, {error}") from error
    _check_hash(request, overall.get("core:sha512"), dataset)
    _warn_of_extensions(request, overall.get("core:extensions"))
    skipped = trailing + sum(size for _, size in headers)
    samples = whole_samples(request, max(dataset.size - skipped, 0), datatype, antennas)
    if headers[-1][0] > samples:
        raise request.refusal("it is truncated: the samples end before the last capture begins")
    part, parts, position = part_dtype(datatype), [], 0
    for (start, header), (stop, _) in pairwise([*headers, (samples, 0)]):
        if stop > start:
            parts.append(dataset.array(position + header, part, (stop - start, antennas, 2)))
        position += header + (stop - start) * 2 * antennas * part.itemsize
    first_index = _first_index(starts, offset)
    if starts and starts[-1] - first_index > samples:
        request.warn(f"it may be truncated: an annotation starts after its {samples} samples")
    return replace(
        interleaved_recording(Joined(parts), files, "sigmf", datatype),
        sample_rate=rate,
        annotated_starts=tuple(start - first_index for start in starts),
        _sigmf=SigmfOrigin(metadata, dataset, first_index),
    )


def _whole(table: dict[str, Any], name: str, low: int = 0, high: int = _HIGHEST) -> int:
    value = table.get(f"core:{name}", low)
    # JSON has one kind of number, and MATLAB writes a million as 1e6.
    value = int(value) if isinstance(value, float) and value.is_integer() else value
    return check_integer(f"core:{name}", value, low, high)


def _rate(overall: dict[str, Any]) -> float | None:
    rate = overall.get("core:sample_rate")
    if isinstance(rate, str) and rate.replace(".", "", 1).isdecimal():
        rate = float(rate)
    return check_number("core:sample_rate", rate, 1e-9, 1e15) if rate else None


def _first_index(starts: list[int], offset: int) -> int:
    """The index of the first sample: a split recording's offset, unless a start lies before it."""
    return offset if min(starts, default=offset) >= offset else 0


def _headers(captures: list[dict[str, Any]], offset: int) -> list[tuple[int, int]]:
    """Each sample before which some bytes are not samples, and how many bytes those are."""
    headers = sorted((_whole(e, "sample_start"), _whole(e, "header_bytes")) for e in captures)
    first = _first_index([start for start, _ in headers], offset)
    return [(0, 0), *((start - first, size) for start, size in headers if size)]


def _datatype(request: Request, stated: object) -> str:
    if isinstance(stated, str) and is_real_datatype(stated):
        raise request.refusal(f"it holds real-valued samples ({stated}), not IQ")
    datatype = datatype_of(stated) if isinstance(stated, str) else None
    if datatype is None:
        raise request.refusal(f"core:datatype must be one of {', '.join(DATATYPES)}: {stated!r}")
    return datatype


def segments(metadata: dict[str, Any], name: str) -> list[dict[str, Any]]:
    """The captures or the annotations. MATLAB writes a list of one as the object itself."""
    found = metadata.get(name) or []
    found = [found] if isinstance(found, dict) else found
    if not isinstance(found, list) or not all(isinstance(each, dict) for each in found):
        raise InputError(f"{name} must be a list of objects")
    return [each for each in found if each]


def _warn_of_extensions(request: Request, listed: object) -> None:
    """Warn of extensions that the metadata calls necessary for reading the recording."""
    if isinstance(listed, dict) and "name" not in listed:
        # Before version 1.0, each name had its version or the word "optional".
        listed = [{"name": name, "optional": each == "optional"} for name, each in listed.items()]
    names = [
        repr(str(each.get("name"))[:40])
        for each in (listed if isinstance(listed, list) else [listed])
        if isinstance(each, dict)
        and each.get("optional", True) in (False, "false")
        and each.get("name") != EXTENSION_NAME
    ]
    if names:
        request.warn(
            f"it requires the SigMF extension {', '.join(names[:8])}, which sagesync does not "
            "know; the samples are read by the core fields alone, and may mean something else"
        )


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


def _locate(request: Request) -> tuple[dict[str, Any], Dataset, tuple[Path, ...]]:
    """Find the metadata, the dataset, and the files that hold them."""
    path = request.path
    suffix = path.suffix.lower()
    if path.is_file() and suffix not in (META, DATA):
        if not read_head(path).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{"):
            with request.parsing("a SigMF archive"):
                return *_from_archive(request), (path,)
    elif suffix != META:
        path = path.with_suffix(META) if suffix == DATA else Path(f"{path}{META}")
        if not path.exists():
            raise request.refusal(
                f"its metadata, {path.name}, is missing; "
                f"pass {request.flag('format')} with the type of the samples"
            )
    metadata = _parse(request, read_text(path, MAX_METADATA_BYTES))
    data = path.with_name(_dataset_name(request, metadata, path.stem))
    if not data.exists():
        raise request.refusal(f"it is metadata only: the samples, {data.name}, are missing")
    return metadata, Dataset(data, 0, file_size(data)), (data, path)


def _parse(request: Request, text: str | bytes) -> dict[str, Any]:
    with request.parsing("JSON"):
        metadata = json.loads(text)
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise request.refusal('it is not SigMF: its metadata has no "global" object')
    return metadata


def _dataset_name(request: Request, metadata: dict[str, Any], stem: str) -> str:
    name = metadata["global"].get("core:dataset") or stem + DATA
    if not isinstance(name, str) or not name.isprintable() or Path(name).name != name:
        raise request.refusal(f"core:dataset must name a file beside the metadata, not {name!r}")
    return name


def _from_archive(request: Request) -> tuple[dict[str, Any], Dataset]:
    """Read one recording from a tar or zip archive.

    The library's reader can pair one recording's metadata with another's data, and unpacks it all.
    """

    def unpacked(size: int, read: Callable[[], bytes]) -> Dataset:
        check_unpacked(request, size)
        content = read()
        return Dataset(content, 0, len(content))

    if read_head(request.path).startswith(b"PK"):
        with zipfile.ZipFile(request.path) as zipped:
            return _pick(
                request,
                {
                    each.filename: partial(unpacked, each.file_size, partial(zipped.read, each))
                    for each in zipped.infolist()
                },
            )
    is_packed = read_head(request.path).startswith((b"\x1f\x8b", b"\xfd7zXZ", b"BZh9"))
    with tarfile.open(request.path, "r:*" if is_packed else "r:") as tar:

        def extract(member: tarfile.TarInfo) -> bytes:
            file = tar.extractfile(member)
            return file.read() if file else b""

        members: dict[str, Callable[[], Dataset]] = {}
        for count, each in enumerate(tar):
            if count == _MAX_MEMBERS:
                raise request.refusal(f"it has over {_MAX_MEMBERS:,} members, which is the limit")
            if is_packed:
                check_unpacked(request, each.offset_data + each.size)
            if each.isfile() and (is_packed or each.issparse()):
                members[each.name] = partial(unpacked, each.size, partial(extract, each))
            elif each.isfile():
                members[each.name] = partial(Dataset, request.path, each.offset_data, each.size)
        return _pick(request, members)


def _pick(
    request: Request, members: dict[str, Callable[[], Dataset]]
) -> tuple[dict[str, Any], Dataset]:
    paths = {PurePosixPath(name): opener for name, opener in members.items()}
    # macOS adds a "._" companion to every file to the archives that it makes.
    found = [path for path in paths if path.suffix == META and not path.name.startswith("._")]
    stems = [path.stem for path in found]
    names = stems if len(set(stems)) == len(stems) else [str(p.with_suffix("")) for p in found]
    if not found:
        raise request.refusal(f"the archive holds no {META} file")
    if request.variable is None and len(found) > 1:
        raise request.refusal(
            f"it holds {len(found)} recordings: {', '.join(names[:20])}; "
            f"choose with {request.flag('variable')} NAME"
        )
    if request.variable not in (None, *names):
        hint = suggestion(request.variable, names)
        raise request.refusal(f"it holds no recording {request.variable!r}; {hint}")
    path = found[names.index(request.variable) if request.variable else 0]
    text = paths[path]()
    if text.size > MAX_METADATA_BYTES:
        raise request.refusal(f"its metadata is over the limit of {mebibytes(MAX_METADATA_BYTES)}")
    metadata = _parse(request, b"".join(text.pieces()))
    data = path.with_name(_dataset_name(request, metadata, path.stem))
    if data not in paths:
        raise request.refusal(f"it is truncated or metadata only: {data.name} is missing")
    return metadata, paths[data]()
