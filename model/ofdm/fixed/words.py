"""The shared integer primitives, on arrays.

The stream's complex words are held as complex128, which is exact at their widths.
"""

from collections.abc import Mapping

import numpy as np

from ...arith.fast.jit import kernel
from ...arith.fast.logarithm import magnitude
from ...arith.fast.quantiser import Quantiser, make_quantiser, quantise
from ...formats import Format


@kernel
def _quantise_all(
    words: np.ndarray, quantiser: Quantiser, ranges: np.ndarray, over: np.ndarray
) -> None:
    for n in range(len(words)):
        words[n], changed = quantise(words[n], quantiser, ranges)
        over[n] = changed != 0


@kernel
def _magnitudes(parts: np.ndarray, out: np.ndarray) -> None:
    for n in range(len(out)):
        out[n] = magnitude(parts[n, 0], parts[n, 1])


def to_parts(words: np.ndarray) -> np.ndarray:
    """Complex words as int64 ``[..., 2]``."""
    return np.ascontiguousarray(words, complex)[..., None].view(float).astype(np.int64)


def from_parts(parts: np.ndarray) -> np.ndarray:
    return parts.astype(float, order="C").view(complex)[..., 0]


def magnitudes(words: np.ndarray) -> np.ndarray:
    out = np.empty(words.shape, np.int64)
    _magnitudes(to_parts(words).reshape(-1, 2), out.reshape(-1))
    return out


class Datapath:
    """Quantises at the named points, and keeps a range log of their peaks and overflows."""

    def __init__(self, formats: Mapping[str, Format]) -> None:
        self.formats = formats
        self._ranges = np.zeros((len(formats), 3), np.int64)

    def quantise(
        self, point: str, words: np.ndarray, fraction: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Words of ``fraction`` fraction bits in the point's format; and which overflowed."""
        out, over = np.array(words, np.int64, order="C"), np.empty(words.shape, bool)
        quantiser = make_quantiser(fraction, self.formats[point], list(self.formats).index(point))
        _quantise_all(out.reshape(-1), quantiser, self._ranges, over.reshape(-1))
        return out, over

    def observed(self) -> dict[str, tuple[float, int]]:
        """Each used point's peak before overflow, in real units, and its overflows."""
        return {
            point: (peak / 2**each.fraction, 0 if each.overflow == "wrap" else overflows)
            for (point, each), (peak, overflows, uses) in zip(
                self.formats.items(), self._ranges.tolist(), strict=True
            )
            if uses
        }
