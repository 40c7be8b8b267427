"""Samples that are read a block at a time, from an array or from a recording."""

from collections.abc import Iterator
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError

BLOCK = 1 << 16


@runtime_checkable
class Source(Protocol):
    """What :func:`sagesync.vectors.open_recording` gives. Each frame is a stream of its own."""

    @property
    def frames(self) -> int: ...
    @property
    def antennas(self) -> int: ...
    @property
    def samples(self) -> int: ...
    @property
    def full_scale(self) -> float | None: ...
    def read(self, start: int = 0, count: int | None = None, *, frame: int = 0) -> np.ndarray: ...


class _ArraySource:
    full_scale = None

    def __init__(self, samples: ArrayLike) -> None:
        try:
            array = np.asarray(samples)
        except ValueError as error:
            raise InputError(f"samples must be a rectangular array: {error}") from error
        if not 1 <= array.ndim <= 3 or array.size == 0 or array.dtype.kind not in "iufc":
            raise InputError(
                "samples must be numbers: [samples], [antennas, samples] or [frames, antennas, "
                f"samples], not {array.dtype} of shape {array.shape}"
            )
        self._array = array.reshape((1,) * (3 - array.ndim) + array.shape)
        self.frames, self.antennas, self.samples = self._array.shape

    def read(self, start: int = 0, count: int | None = None, *, frame: int = 0) -> np.ndarray:
        return np.array(self._array[frame, :, start:][:, :count], complex, order="C")


def as_source(samples: ArrayLike | Source) -> Source:
    return samples if isinstance(samples, Source) else _ArraySource(samples)


def blocks(source: Source, frame: int) -> Iterator[tuple[int, np.ndarray, bool]]:
    """Each block's start, its samples as they are stored, and whether it is the last."""
    for start in range(0, source.samples, BLOCK):
        count = min(BLOCK, source.samples - start)
        yield start, source.read(start, count, frame=frame), start + count == source.samples


def finite(samples: np.ndarray) -> np.ndarray:
    """With zeros in place of NaN and infinity."""
    return np.where(np.isfinite(samples), samples, 0)


def cut(source: Source, frame: int, starts: np.ndarray, length: int) -> np.ndarray:
    """``[packets, antennas, length]`` from starts that lie close together; zeros past the ends."""
    low, high = int(starts.min()), int(starts.max()) + length
    first, stop = max(low, 0), min(high, source.samples)
    span = np.zeros((source.antennas, high - low), complex)
    if stop > first:
        span[:, first - low : stop - low] = source.read(first, stop - first, frame=frame)
    return span[:, starts[:, None] - low + np.arange(length)].transpose(1, 0, 2)
