"""The reader of MATLAB files: SciPy reads up to v7, and h5py reads v7.3, which is HDF5.

Objects such as strings and tables are passed over, and never parsed unless a structure holds them.
"""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from math import prod
from typing import Any, NamedTuple

import numpy as np

from ..recording import Recording
from ..request import Request, file_size, read_head
from ..storage import is_complex
from .variables import Variable, check_unpacked, variable_recording

_NUMERIC = ("double", "single", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)))
_KIND = "a MATLAB file"
HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_VALUES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CHARACTERS, _SPARSE, _LAST_NUMERIC = 4, 5, 15
_STRUCTURE, _FIRST_NUMERIC, _OBJECT = 2, 6, 17
_IS_COMPLEX, _IS_LOGICAL = 1 << 11, 1 << 9
_DESCRIPTION_BYTES = 4096


class _Description(NamedTuple):
    """What the start of a variable says of it."""

    name: str
    shape: tuple[int, ...]
    kind: str
    """``numeric``, ``struct``, the class of an object, or nothing."""


@dataclass(frozen=True)
class _Element:
    """The tagged element that holds one variable of a v5 to v7 file.

    SciPy does not tell how large a variable will be once unpacked, and it crashes the process on an
    element of an unknown type. So each variable is sized and checked here before SciPy reads it.
    mat-io 1.0.2 and pymatreader 1.3.2 are no cure: both open files with objects, but both crash in
    the same way, on 3 and 4 of 150 small files with one byte changed.
    """

    request: Request
    tag: struct.Struct
    position: int
    stored_size: int
    size: int
    """The size once unpacked, as the element's tag states it."""
    is_compressed: bool

    def describe(self) -> _Description:
        """The name, shape and kind. SciPy's own listing fails on any file that holds an object."""
        with self.request.path.open("rb") as file:
            file.seek(self.position + self.tag.size * self.is_compressed)
            start = file.read(min(self.tag.size + self.stored_size, 2 * _DESCRIPTION_BYTES))
        if self.is_compressed:
            start = zlib.decompressobj().decompress(start, _DESCRIPTION_BYTES)
        if self.tag.unpack_from(start)[0] != _MATRIX:
            raise ValueError("an element is not a variable")
        parts = (bytes(content) for _, content in self._parts(memoryview(start)[self.tag.size :]))
        flags = self.tag.unpack(next(parts))[0]
        if flags & 0xFF == _OBJECT:
            # An object has no shape here, but its name, its type system and its class.
            name, _, kind = (next(parts).decode("latin-1") for _ in range(3))
            return _Description(name, (), kind)
        shape = tuple(np.frombuffer(next(parts), f"{self.tag.format[0]}i4").tolist())
        if min(shape) < 0:
            raise ValueError("an array has a negative size")
        is_numeric = _FIRST_NUMERIC <= flags & 0xFF <= _LAST_NUMERIC and not flags & _IS_LOGICAL
        kind = "numeric" if is_numeric else "struct" if flags & 0xFF == _STRUCTURE else ""
        return _Description(next(parts).decode("latin-1"), shape, kind)

    def checked(self) -> bytes:
        """A whole file that holds this variable alone, unpacked."""
        with self.request.path.open("rb") as file:
            header = file.read(HEADER_BYTES)
            file.seek(self.position + self.tag.size * self.is_compressed)
            content = file.read(self.tag.size + self.stored_size)
        if self.is_compressed:
            stream = zlib.decompressobj()
            content = stream.decompress(content, self.tag.size + self.size + 8)
            if len(content) < self.tag.size + self.size:
                raise ValueError("a variable ends early")
        self._check_matrix(memoryview(content)[self.tag.size : self.tag.size + self.size])
        return header + content

    def _check_matrix(self, body: memoryview) -> None:
        parts = list(self._parts(body))
        for kind, content in parts:
            if kind == _MATRIX:
                self._check_matrix(content)
            elif kind not in _VALUES:
                raise ValueError(f"it has an element of type {kind}")
        if parts:
            flags = self.tag.unpack(parts[0][1])[0]
            array_class = flags & 0xFF
            # Flags, shape and name come before the values, and a sparse array's two indices.
            count = 4 + 2 * (array_class == _SPARSE) + bool(flags & _IS_COMPLEX)
            is_whole = len(parts) >= count and all(kind != _MATRIX for kind, _ in parts)
            if _CHARACTERS <= array_class <= _LAST_NUMERIC and not is_whole:
                raise ValueError("an array lacks its values")
            if array_class <= _LAST_NUMERIC and len(parts[1][1]) < 8:
                raise ValueError("an array lacks its shape")

    def _parts(self, body: memoryview) -> Iterator[tuple[int, memoryview]]:
        while body:
            kind, size = self.tag.unpack_from(body)
            if kind >> 16:  # up to four bytes, packed into their own tag
                yield kind & 0xFFFF, body[4 : 4 + min(kind >> 16, 4)]
                body = body[self.tag.size :]
                continue
            if self.tag.size + size > len(body):
                raise ValueError("an element runs past its array")
            yield kind, body[self.tag.size : self.tag.size + size]
            body = body[self.tag.size + size + (-size % 8) :]


def open_mat(request: Request) -> Recording:
    head = read_head(request.path)
    if head.startswith(b"# Created by Octave"):
        raise request.refusal("it is in Octave's text format; write it with save -v7")
    with request.parsing(_KIND):
        is_hdf5 = head.startswith((b"MATLAB 7.3", b"\x89HDF"))
        variables = _hdf5_variables(request) if is_hdf5 else _classic_variables(request, head)
        return variable_recording(request, variables, "mat")


def _classic_variables(request: Request, head: bytes) -> dict[str, Variable]:
    from scipy.io import loadmat

    @cache
    def arrays(name: str, element: _Element, as_declared: bool) -> dict[str, np.ndarray]:
        check_unpacked(request, element.size)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            content = loadmat(io.BytesIO(element.checked()), mat_dtype=as_declared)
        return dict(_leaves(name, content[name]))

    def load(name: str, leaf: str, element: _Element, shape: tuple[int, ...]) -> np.ndarray:
        check_unpacked(request, 8 * prod(shape))
        # MATLAB stores whole doubles as integers, which are not a converter's counts. SciPy can
        # undo that, but then drops imaginary parts, so it is asked only for real arrays.
        array = arrays(name, element, False)[leaf]
        return arrays(name, element, True)[leaf] if array.dtype.kind in "iu" else array

    variables = {}
    for element in list(_elements(request, head)):
        name, shape, kind = element.describe()
        if not shape:
            _refuse_object(request, name, kind)
        # The variable without a name holds the contents of the objects.
        shapes = {name: shape} if kind == "numeric" and name and name[:2] != "__" else {}
        if kind == "struct" and prod(shape) == 1 and name in (request.variable or name):
            shapes = {leaf: each.shape for leaf, each in arrays(name, element, False).items()}
        for leaf, each in shapes.items():
            variables[leaf] = Variable(each, partial(load, name, leaf, element, each))
    return variables


def _refuse_object(request: Request, name: str, kind: str) -> None:
    """Refuse a variable that is an object, if it is the one that was asked for."""
    if name in [each.partition(".")[0] for each in (request.variable or "").split(",") if each]:
        raise request.refusal(
            f"its variable {name!r} is a MATLAB object of class {kind[:40]!r}; save the samples "
            "as a plain array, as from double(x) or table2array(x)"
        )


def _leaves(name: str, value: object) -> Iterator[tuple[str, np.ndarray]]:
    """The numeric arrays in a variable, a structure's under ``name.field``."""
    from scipy.io.matlab import MatlabOpaque

    if not isinstance(value, np.ndarray):
        return
    if value.dtype.kind in "iufcb":
        yield name, value
    elif value.dtype.names and value.size == 1 and not isinstance(value, MatlabOpaque):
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
        if "MATLAB_object_decode" in item.attrs:
            _refuse_object(request, name, kind)
        numeric = is_complex(item.dtype) or item.dtype.kind in "iuf"
        is_plain = not {"MATLAB_empty", "MATLAB_sparse"} & {*item.attrs, *item.parent.attrs}
        if numeric and is_plain and kind in ("", *_NUMERIC):
            shape = item.shape[::-1] if kind else item.shape
            dataset = _Dataset(request, name, shape, item.dtype, bool(kind))
            variables[name.replace("/", ".")] = Variable(shape, lambda: dataset)

    with h5py.File(request.path, "r", locking=False) as file:
        file.visititems(visit)
    return variables


def _elements(request: Request, head: bytes) -> Iterator[_Element]:
    """The variables in the order of the file, without reading them."""
    if head[126:HEADER_BYTES] not in (b"IM", b"MI"):
        raise request.refusal("it is truncated, or not a MATLAB file of v5 or later")
    tag = struct.Struct("<II" if head[126:HEADER_BYTES] == b"IM" else ">II")
    end, position = file_size(request.path), HEADER_BYTES
    with request.path.open("rb") as file:
        while position < end:
            file.seek(position)
            kind, stored = tag.unpack(file.read(tag.size))
            if (missing := position + tag.size + stored - end) > 0:
                raise request.refusal(f"it is truncated: {missing:,} bytes are missing")
            size = stored
            if kind == _COMPRESSED:
                size = tag.unpack(zlib.decompressobj().decompress(file.read(1024), tag.size))[1]
            yield _Element(request, tag, position, stored, size, kind == _COMPRESSED)
            position += tag.size + stored
