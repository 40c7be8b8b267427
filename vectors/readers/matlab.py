"""MATLAB files: through SciPy up to v7, and through h5py from v7.3, which is HDF5."""

import io
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from math import prod
from typing import Any

import numpy as np

from .decoding import read_head
from .layout import array_recording
from .matlab_elements import Element, elements
from .recording import Recording
from .request import Request
from .storage import is_complex
from .variables import Variable, check_unpacked, choose, stated_rate

_NUMERIC = ("double", "single", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)))
_KIND = "a MATLAB file"


def open_mat(request: Request) -> Recording:
    head = read_head(request.path)
    if head.startswith(b"# Created by Octave"):
        raise request.refusal("it is in Octave's text format; write it with save -v7")
    with request.parsing(_KIND):
        is_hdf5 = head.startswith((b"MATLAB 7.3", b"\x89HDF"))
        variables = _hdf5_variables(request) if is_hdf5 else _classic_variables(request, head)
        recording = array_recording(request, choose(request, variables), "mat")
        return replace(recording, sample_rate=stated_rate(variables))


def _classic_variables(request: Request, head: bytes) -> dict[str, Variable]:
    from scipy.io import loadmat, whosmat

    stored = list(elements(request, head))

    @cache
    def arrays(name: str, element: Element, as_declared: bool) -> dict[str, np.ndarray]:
        check_unpacked(request, element.size)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            content = loadmat(io.BytesIO(element.checked()), mat_dtype=as_declared)
        return dict(_leaves(name, content[name]))

    def load(name: str, leaf: str, element: Element, shape: tuple[int, ...]) -> np.ndarray:
        check_unpacked(request, 8 * prod(shape))
        # MATLAB stores whole doubles as integers, which are not a converter's counts. SciPy can
        # undo that, but then drops imaginary parts, so it is asked only for real arrays.
        array = arrays(name, element, False)[leaf]
        return arrays(name, element, True)[leaf] if array.dtype.kind in "iu" else array

    variables = {}
    with request.path.open("rb") as file:
        listed = whosmat(file)
    for (name, shape, kind), element in zip(listed, stored, strict=True):
        shapes = {name: shape} if kind in _NUMERIC and not name.startswith("__") else {}
        if kind == "struct" and prod(shape) == 1 and name in (request.variable or name):
            shapes = {leaf: each.shape for leaf, each in arrays(name, element, False).items()}
        for leaf, each in shapes.items():
            variables[leaf] = Variable(each, partial(load, name, leaf, element, each))
    return variables


def _leaves(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    """The numeric arrays in a variable, a structure's under ``name.field``."""
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.kind in "iufcb":
        yield name, value
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _leaves(f"{name}.{field}", value.flat[0][field])


@dataclass(frozen=True)
class _Dataset:
    """An HDF5 array, opened anew for each read. MATLAB writes its axes in reverse."""

    request: Request
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    reversed: bool

    def __getitem__(self, index: Any) -> np.ndarray:
        import h5py

        with self.request.parsing(_KIND), h5py.File(self.request.path, "r", locking=False) as file:
            dataset: Any = file[self.name]
            check_unpacked(self.request, prod(dataset.chunks or ()) * self.dtype.itemsize)
            return np.asarray(dataset[index[::-1]].T if self.reversed else dataset[index])


def _hdf5_variables(request: Request) -> dict[str, Variable]:
    import h5py

    variables = {}

    def visit(name: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset) or name.startswith("#") or item.shape is None:
            return
        kind = item.attrs.get("MATLAB_class", b"")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        numeric = is_complex(item.dtype) or item.dtype.kind in "iuf"
        is_plain = not {"MATLAB_empty", "MATLAB_sparse"} & {*item.attrs, *item.parent.attrs}
        if numeric and is_plain and kind in ("", *_NUMERIC):
            shape = item.shape[::-1] if kind else item.shape
            dataset = _Dataset(request, name, shape, item.dtype, bool(kind))
            variables[name.replace("/", ".")] = Variable(shape, lambda: dataset)

    with h5py.File(request.path, "r", locking=False) as file:
        file.visititems(visit)
    return variables
