"""Writes a recording a block at a time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ...model.errors import InputError
from ...model.util.files import PathLike, atomic_path, write_atomic
from ..readers import Recording
from .outputs import check_output
from .sigmf_metadata import processed_metadata

_SIGMF = (".sigmf-data", ".sigmf-meta")
_RAW = (".cf32", ".cf32_le", ".fc32", ".cfile", ".dat", ".bin", ".iq", ".raw", "")


def check_samples_path(path: PathLike, inputs: Sequence[PathLike]) -> list[Path]:
    """The files that :func:`recording_writer` would write, none of which may be an input."""
    target, suffix = Path(path), Path(path).suffix.lower()
    if suffix not in (".npy", *_SIGMF, *_RAW):
        raise InputError(
            f"samples are written as complex floats: end {target} in .cf32, .npy or .sigmf-meta"
        )
    files = [target.with_suffix(each) for each in _SIGMF] if suffix in _SIGMF else [target]
    return [check_output(each, inputs) for each in files]


@contextmanager
def recording_writer(path: PathLike, like: Recording) -> Iterator[Callable[[np.ndarray], object]]:
    """Yield a function that appends ``[antennas, samples]`` to a recording as long as ``like``.

    The values are complex floats, in a ``.npy`` array, a SigMF pair, or raw ``cf32_le`` with the
    antennas interleaved. SigMF keeps what ``like`` says of its captures and annotations. The file
    appears only if the block succeeds.
    """
    files, suffix = check_samples_path(path, like.files), Path(path).suffix.lower()
    metadata = processed_metadata(like) if suffix in _SIGMF else None
    with atomic_path(files[0]) as scratch, scratch.open("wb") as file:
        if suffix == ".npy":
            # Fortran order is the interleaved one, so the array too is written front to back.
            length = like.frames * like.samples
            shape = (length,) if like.antennas == 1 else (like.antennas, length)
            header = {"descr": "<c8", "fortran_order": like.antennas > 1, "shape": shape}
            np.lib.format.write_array_header_1_0(file, header)
        yield lambda samples: file.write(samples.T.astype("<c8").tobytes())
    if metadata:
        write_atomic(files[1], metadata)
