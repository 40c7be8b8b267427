"""The numerically controlled oscillator (NCO): a phase that is dithered and looked up."""

from functools import lru_cache

import numpy as np

from ..formats import Format
from .multiplier import ComplexWord
from .quantiser import shift

DITHER_BITS = 4
DITHER = tuple(int(f"{n:04b}"[::-1], 2) - 16 * (n & 1) for n in range(16))
"""Sixteenths of a table step, added to sample n's phase.

Without it an offset near a multiple of the step, zero above all, would meet the same phase error
for a whole frame, and long pilots could not average it away.
"""


def octant_table(phase_bits: int, phasor: Format) -> np.ndarray:
    """``[entries, 2]``: cosine and sine over the first eighth of a turn, at each step's middle."""
    angle = 2 * np.pi * (np.arange(1 << (phase_bits - 3)) + 0.5) / (1 << phase_bits)
    return phasor.from_float(np.stack([np.cos(angle), np.sin(angle)], axis=1))


def circle_table(phase_bits: int, phasor: Format) -> np.ndarray:
    """The octant mirrored into a whole turn."""
    octant = octant_table(phase_bits, phasor)
    quarter = np.concatenate([octant, octant[::-1, ::-1]])
    half = np.concatenate([quarter, quarter[:, ::-1] * [-1, 1]])
    return np.ascontiguousarray(np.concatenate([half, -half]), dtype=np.int32)


@lru_cache(maxsize=4)
def phasor_table(phase_bits: int, phasor: Format) -> tuple[ComplexWord, ...]:
    """:func:`circle_table` as complex words."""
    return tuple(ComplexWord(*entry) for entry in circle_table(phase_bits, phasor).tolist())


def table_address(phase: int, n: int, width: int, phase_bits: int) -> int:
    """The table entry for sample ``n``, when a whole turn is ``2**width`` in ``phase``."""
    sixteenths = shift(phase, phase_bits + DITHER_BITS - width) + DITHER[n % len(DITHER)]
    return (sixteenths >> DITHER_BITS) % (1 << phase_bits)
