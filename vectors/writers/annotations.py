"""Results written back: a SigMF copy of a recording, with more annotations."""

import io
import tarfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

from ...model.errors import InputError
from ...model.util.files import PathLike, atomic_path
from ..readers import Recording
from ..readers.formats.sigmf import DATA, META
from .outputs import check_output
from .sigmf_metadata import copy_metadata

SIGMF_SUFFIXES = (META, DATA, ".sigmf")


def check_copy(recording: Recording, path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse a copy that cannot be made, or either of whose files would replace an input."""
    target, protected = Path(path), [*recording.files, *inputs]
    if target.suffix not in SIGMF_SUFFIXES:
        raise InputError(f"a SigMF copy ends in .sigmf-meta or .sigmf, unlike {target}")
    if recording.frames > 1:
        raise InputError(f"SigMF holds one stream, but {recording.files[0]} is cut into frames")
    for suffix in (".sigmf",) if target.suffix == ".sigmf" else (META, DATA):
        check_output(target.with_suffix(suffix), protected)


def annotate(
    recording: Recording, path: PathLike, annotations: Iterable[Mapping[str, Any]]
) -> Path:
    """Copy a recording to a SigMF pair, or a ``.sigmf`` archive, and add annotations.

    Their ``core:sample_start`` counts from the first sample, and keys of your own begin with
    ``sagesync:``. A SigMF recording keeps its bytes and its metadata; others become ``cf32_le``.
    """
    check_copy(recording, path)
    target = Path(path)
    text = copy_metadata(recording, annotations).encode()
    if target.suffix != ".sigmf":
        with (
            atomic_path(target.with_suffix(META)) as meta,
            atomic_path(target.with_suffix(DATA)) as data,
            data.open("wb") as file,
        ):
            file.writelines(_dataset(recording))
            meta.write_bytes(text)
        return target.with_suffix(META)
    with atomic_path(target) as scratch, TemporaryFile(dir=scratch.parent) as file:
        file.writelines(_dataset(recording))
        with tarfile.open(scratch, "w", format=tarfile.PAX_FORMAT) as tar:
            _add(tar, f"{target.stem}/{target.stem}{DATA}", file)
            _add(tar, f"{target.stem}/{target.stem}{META}", io.BytesIO(text))
    return target


def _add(tar: tarfile.TarFile, name: str, file: IO[bytes]) -> None:
    member = tarfile.TarInfo(name)
    member.size = file.seek(0, io.SEEK_END)
    file.seek(0)
    tar.addfile(member, file)


def _dataset(recording: Recording) -> Iterator[bytes]:
    """The samples as stored: without a header or trailer, and with their DC."""
    view, size = recording._view, max(1, (1 << 18) // recording.antennas)
    for start in range(0, recording.samples, size):
        stop = min(start + size, recording.samples)
        if recording._sigmf:
            yield view.stored[slice(start, stop),].astype(view.stored.dtype).tobytes()
        else:
            yield view.load(slice(0, 1), start, stop)[0].T.astype("<c8").tobytes()
