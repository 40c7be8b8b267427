"""How samples are stored: their types, arrays on disk, and a view of those as complex samples."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Protocol

import numpy as np

from ...model.errors import InputError

_PART_NAMES = (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"))
# UHD says sc16 and fc32, SoapySDR cs16, GNU Radio cfile; complex16s is 8 bits a part, in URH.
_ALIASES = {
    "cf32": ("fc32", "cfile", "complex", "complex64", "c64", "32fc", "gr_complex"),
    "cf64": ("fc64", "complex128", "c128", "64fc"),
    "ci32": ("cs32", "sc32", "32sc"),
    "ci16": ("cs16", "sc16", "c16", "sc16q11", "complex32s", "16sc", "ishort"),
    "ci8": ("cs8", "sc8", "c8", "complex16s", "8sc", "ibyte"),
    "cu32": (),
    "cu16": ("uc16", "complex32u"),
    "cu8": ("uc8", "complex16u"),
}
_NAMES = {alias: name for name, aliases in _ALIASES.items() for alias in (name, *aliases)}
_REAL = re.compile(r"r?(f32|f64|[isu](8|16|32))(_[lb]e)?")
DATATYPES = tuple(
    name + order for name in _ALIASES for order in (("",) if "8" in name else ("_le", "_be"))
)


class Stored(Protocol):
    """An array that may still be on disk."""

    @property
    def shape(self) -> tuple[int, ...]: ...
    @property
    def dtype(self) -> np.dtype: ...
    def __getitem__(self, index: Any, /) -> np.ndarray: ...


@dataclass(frozen=True)
class FileArray:
    """An array in a file. It is mapped anew for each read, as a kept map stays resident."""

    path: Path
    dtype: np.dtype
    shape: tuple[int, ...]
    offset: int = 0
    order: Literal["C", "F"] = "C"

    def __getitem__(self, index: Any) -> np.ndarray:
        try:
            whole = np.memmap(self.path, self.dtype, "r", self.offset, self.shape, self.order)
        except (OSError, ValueError) as error:
            raise InputError(f"{self.path} changed while it was being read: {error}") from error
        return np.array(whole[index])


class Joined:
    """Several arrays joined along their first axis, which must be indexed by a plain slice."""

    def __init__(self, parts: Sequence[Stored]) -> None:
        self.parts = parts
        self.firsts = np.cumsum([0, *(part.shape[0] for part in parts)]).tolist()
        self.shape = (self.firsts[-1], *parts[0].shape[1:])
        self.dtype = parts[0].dtype

    def __getitem__(self, index: Any) -> np.ndarray:
        span, *rest = index
        low = bisect_right(self.firsts, span.start) - 1
        high = max(low + 1, bisect_left(self.firsts, span.stop))
        return np.concatenate(
            [
                part[max(span.start - first, 0) : span.stop - first, *rest]
                for part, first in zip(self.parts[low:high], self.firsts[low:high], strict=True)
            ]
        )


def part_names(names: tuple[str, ...] | None) -> tuple[str, str] | None:
    """The names of the I and Q fields, if ``names`` is such a pair."""
    given = {name.lower(): name for name in names or ()}
    for first, second in _PART_NAMES:
        if set(given) == {first, second}:
            return given[first], given[second]
    return None


def is_complex(dtype: np.dtype) -> bool:
    parts = part_names(dtype.names)
    return dtype.kind == "c" or bool(parts and all(dtype[p].kind in "iuf" for p in parts))


def component_type(dtype: np.dtype) -> np.dtype:
    """The type of one I or Q value."""
    return dtype[0] if dtype.names else np.real(np.zeros(0, dtype)).dtype


def join_parts(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    """Make a complex array by assignment: in ``a + 1j * b`` an infinite part turns both to NaN."""
    values = np.empty(real.shape, complex)
    values.real, values.imag = real, imaginary
    return values


@dataclass(frozen=True)
class View:
    """A stored array with a meaning for each axis.

    The letters of ``axes``: ``f`` frames, ``a`` antennas, ``s`` samples, ``q`` I and Q,
    ``A`` and ``S`` antennas or samples with I and Q in turn, ``1`` an axis of length one.
    """

    stored: Stored
    axes: str
    zero: float = 0.0
    """The stored value that stands for no signal."""

    @property
    def shape(self) -> tuple[int, int, int]:
        size = dict(zip(self.axes, self.stored.shape, strict=True))
        frames, antennas, samples = (size.get(x, size.get(x.upper(), 2) // 2) for x in "fas")
        return frames, antennas, samples

    def load(self, frames: slice, start: int, stop: int) -> np.ndarray:
        spans = {"f": frames, "s": slice(start, stop), "S": slice(2 * start, 2 * stop), "1": 0}
        values = self.stored[tuple(spans.get(axis, slice(None)) for axis in self.axes)]
        axes = self.axes.replace("1", "")
        with np.errstate(invalid="ignore", over="ignore"):
            if parts := part_names(values.dtype.names):
                values = join_parts(values[parts[0]], values[parts[1]])
            for paired in set(axes) & set("qAS"):
                before = (slice(None),) * axes.index(paired)
                i, q = (0, 1) if paired == "q" else (slice(0, None, 2), slice(1, None, 2))
                values = join_parts(values[*before, i], values[*before, q])
            values = values.astype(complex, copy=False)
        if self.zero:
            values = values - complex(self.zero, self.zero)
        axes = axes.replace("q", "").lower()
        missing = "".join(axis for axis in "fas" if axis not in axes)
        values = values.reshape(values.shape + (1,) * len(missing))
        return values.transpose([(axes + missing).index(axis) for axis in "fas"])


@dataclass(frozen=True)
class Dataset:
    """The bytes of a SigMF dataset: part of a file, or unpacked into memory."""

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


def datatype_of(word: str) -> str | None:
    """The SigMF name for any name of a complex type. Little-endian unless it says otherwise."""
    match = re.fullmatch(r"(.*?)(?:[-_]?([lb]e))?", word.lower(), re.DOTALL)
    name = _NAMES.get(word.lower()) or (match and _NAMES.get(match[1]))
    if not name or not match:
        return None
    return name if "8" in name else f"{name}_{'be' if match[2] == 'be' else 'le'}"


def is_real_datatype(word: str) -> bool:
    return bool(_REAL.fullmatch(word.lower()))


def part_dtype(datatype: str) -> np.dtype:
    """The type of one I or Q value."""
    bits = int(datatype[2:].partition("_")[0])
    return np.dtype(f"{'>' if datatype.endswith('_be') else '<'}{datatype[1]}{bits // 8}")


def full_scale_of(part: np.dtype) -> float | None:
    """The magnitude at which an integer type clips, or ``None`` for other types.

    64-bit integers have none: they are NumPy's default for whole numbers, not a converter's counts.
    """
    return 2.0 ** (8 * part.itemsize - 1) if part.kind in "iu" and part.itemsize < 8 else None


def zero_of(part: np.dtype) -> float:
    """The stored value for no signal: 0, or an unsigned type's mid-point, such as 127.5."""
    scale = full_scale_of(part)
    return scale - 0.5 if scale and part.kind == "u" else 0.0
