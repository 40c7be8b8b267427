"""Where the metadata and the dataset of a SigMF recording are: side by side, or in an archive."""

import json
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from ...model.util.settings import suggestion
from .decoding import file_size, read_head, read_text
from .limits import MAX_METADATA_BYTES, mebibytes
from .request import Request
from .storage import FileArray, Stored
from .variables import check_unpacked

META, DATA = ".sigmf-meta", ".sigmf-data"
_MAX_MEMBERS = 10_000


@dataclass(frozen=True)
class Dataset:
    """The bytes of a dataset: part of a file, or unpacked into memory."""

    source: Path | bytes
    offset: int
    size: int

    def array(self, offset: int, dtype: np.dtype, shape: tuple[int, ...]) -> Stored:
        if isinstance(self.source, Path):
            return FileArray(self.source, dtype, shape, self.offset + offset)
        return np.ndarray(shape, dtype, self.source, self.offset + offset)

    def pieces(self, size: int = 1 << 22) -> Iterator[bytes]:
        octets = self.array(0, np.dtype("u1"), (self.size,))
        for first in range(0, self.size, size):
            yield octets[first : first + size].tobytes()


def locate(request: Request) -> tuple[dict[str, Any], Dataset, tuple[Path, ...]]:
    """The metadata, the dataset, and the files that hold them."""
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
    """The library's reader takes one recording's metadata with another's data, unpacked whole."""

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
    # macOS adds a "._" twin of every file to the archives that it makes.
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
