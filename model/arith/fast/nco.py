"""The NCO, eight samples at a time."""

import numpy as np

from ...formats import Format
from ..nco import DITHER, DITHER_BITS, circle_table
from .jit import inline
from .simd import GROUP, count_from, gather, load, store

_DITHER = np.array([DITHER], np.int64)


@inline
def _address(phase: int, dither: int, width: int, phase_bits: int) -> int:
    fine = (phase << (64 - width)) >> (64 - phase_bits - DITHER_BITS)
    return ((fine + dither) >> DITHER_BITS) & ((1 << phase_bits) - 1)


@inline
def table_address(phase: int, n: int, width: int, phase_bits: int) -> int:
    """The table entry for sample ``n``, when a whole turn is ``2**width`` in ``phase``."""
    return _address(phase, _DITHER[0, n & 15], width, phase_bits)


def packed_circle(phase_bits: int, phasor: Format) -> np.ndarray:
    """:func:`circle_table` with each entry in one word, the sine above the cosine."""
    return circle_table(phase_bits, phasor).astype("<i4").view("<i8").ravel()


@inline
def run_nco(
    start: int, step: int, width: int, phase_bits: int, circle: np.ndarray, out: np.ndarray
) -> None:
    """Fill ``out`` with the phasors of ``start + n step``, from a :func:`packed_circle`."""
    phase = count_from(start, step)
    for n in range(0, out.shape[1], GROUP):
        entry = gather(circle, _address(phase, load(_DITHER, 0, n & 15), width, phase_bits))
        store(out, 0, n, (entry << 32) >> 32)
        store(out, 1, n, entry >> 32)
        phase += GROUP * step
