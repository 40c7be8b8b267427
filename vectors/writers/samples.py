"""Writes a recording a block at a time."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ...model.errors import InputError
from ...model.util.files import PathLike, atomic_path, write_atomic
from ..readers import Recording
from .outputs import check_output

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
    antennas interleaved. The file appears only if the block succeeds.
    """
    files, suffix = check_samples_path(path, like.files), Path(path).suffix.lower()
    with atomic_path(files[0]) as scratch, scratch.open("wb") as file:
        if suffix == ".npy":
            # Fortran order is the interleaved one, so the array too is written front to back.
            length = like.frames * like.samples
            shape = (length,) if like.antennas == 1 else (like.antennas, length)
            header = {"descr": "<c8", "fortran_order": like.antennas > 1, "shape": shape}
            np.lib.format.write_array_header_1_0(file, header)
        yield lambda samples: file.write(samples.T.astype("<c8").tobytes())
    if suffix in _SIGMF:
        facts = {"datatype": "cf32_le", "version": "1.2.0", "num_channels": like.antennas}
        if like.sample_rate:
            facts["sample_rate"] = like.sample_rate
        metadata = {
            "global": {f"core:{key}": value for key, value in facts.items()},
            "captures": [{"core:sample_start": 0}],
            "annotations": [],
        }
        write_atomic(files[1], json.dumps(metadata, indent=2) + "\n")
