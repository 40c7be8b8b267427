"""The readers of NumPy's .npy and .npz files. Nothing is ever unpickled."""

import zipfile
from functools import partial
from math import prod
from typing import IO

import numpy as np

from ..layout import array_recording
from ..recording import Recording
from ..request import Request, file_size
from ..storage import FileArray, is_complex
from .variables import Variable, check_unpacked, variable_recording


def open_npy(request: Request) -> Recording:
    with request.parsing("a NumPy file"), request.path.open("rb") as file:
        shape, fortran, dtype = _header(file)
        offset = file.tell()
    if dtype.hasobject:
        raise request.refusal(
            "it holds pickled Python objects, which could run code and are never loaded; "
            "save a plain numeric array"
        )
    needed, held = prod(shape) * dtype.itemsize, file_size(request.path) - offset
    if held < needed:
        raise request.refusal(f"it is truncated: shape {shape} needs {needed} bytes, not {held}")
    if held > needed:
        request.warn(f"{held - needed} bytes follow its first array, and are ignored")
    stored = FileArray(request.path, dtype, shape, offset, "F" if fortran else "C")
    return array_recording(request, stored, "npy")


def open_npz(request: Request) -> Recording:
    with request.parsing("a NumPy archive"), zipfile.ZipFile(request.path) as archive:

        def load(member: str, size: int) -> np.ndarray:
            check_unpacked(request, size)
            with archive.open(member) as file:
                return np.lib.format.read_array(file, allow_pickle=False)

        variables = {}
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as file:
                    shape, _, dtype = _header(file)
                if is_complex(dtype) or dtype.kind in "iuf":
                    loader = partial(load, member, prod(shape) * dtype.itemsize)
                    variables[member.removesuffix(".npy")] = Variable(shape, loader)
        return variable_recording(request, variables, "npz")


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    if np.lib.format.read_magic(file) == (1, 0):
        header = np.lib.format.read_array_header_1_0(file)
    else:
        header = np.lib.format.read_array_header_2_0(file)
    if any(size < 0 for size in header[0]):
        raise ValueError(f"its shape is {header[0]}")
    return header
