"""The oscillator: a wide phase accumulator, dithered and looked up in a table."""

import numpy as np

from ..formats import Format
from .jit import inline
from .simd import GROUP, count_from, gather, load, store

DITHER_BITS = 4
DITHER = tuple(int(f"{n:04b}"[::-1], 2) - 16 * (n & 1) for n in range(16))
"""Sixteenths of a table step, added to sample n's phase.

Without it an offset near a multiple of the step, zero above all, would meet the same phase error
for a whole frame, and long pilots could not average it away.
"""
_DITHER = np.array([DITHER], np.int64)


def octant_table(phase_bits: int, phasor: Format) -> np.ndarray:
    """``[entries, 2]``: cosine and sine over the first eighth of a turn, at each step's middle."""
    angle = 2 * np.pi * (np.arange(1 << phase_bits - 3) + 0.5) / (1 << phase_bits)
    return phasor.from_float(np.stack([np.cos(angle), np.sin(angle)], axis=1))


def circle_table(phase_bits: int, phasor: Format) -> np.ndarray:
    """The octant mirrored into a whole turn."""
    octant = octant_table(phase_bits, phasor)
    quarter = np.concatenate([octant, octant[::-1, ::-1]])
    half = np.concatenate([quarter, quarter[:, ::-1] * [-1, 1]])
    return np.ascontiguousarray(np.concatenate([half, -half]), dtype=np.int32)


@inline
def _address(phase: int, dither: int, width: int, phase_bits: int) -> int:
    fine = (phase << 64 - width) >> 64 - phase_bits - DITHER_BITS
    return ((fine + dither) >> DITHER_BITS) & (1 << phase_bits) - 1


@inline
def table_address(phase: int, n: int, width: int, phase_bits: int) -> int:
    """Where sample ``n`` looks, when a turn is ``2**width`` in ``phase``."""
    return _address(phase, _DITHER[0, n & 15], width, phase_bits)


def packed_circle(phase_bits: int, phasor: Format) -> np.ndarray:
    """:func:`circle_table` with each entry in one word, the sine above the cosine."""
    return circle_table(phase_bits, phasor).astype("<i4").view("<i8").ravel()


@inline
def oscillate(
    start: int, step: int, width: int, phase_bits: int, circle: np.ndarray, out: np.ndarray
) -> None:
    """Fill ``out`` with the phasors of ``start + n step``, from a :func:`packed_circle`."""
    phase = count_from(start, step)
    for n in range(0, out.shape[1], GROUP):
        entry = gather(circle, _address(phase, load(_DITHER, 0, n & 15), width, phase_bits))
        store(out, 0, n, entry << 32 >> 32)
        store(out, 1, n, entry >> 32)
        phase += GROUP * step
