"""Pilot sequences, and how well an offset range keeps them apart."""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .arrays import as_pilots, check_cfo_range, energy, wrap_cycles
from .errors import AmbiguityWarning, InputError
from .util.hertz import format_offset

_QPSK = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) / np.sqrt(2)
# Above this the search, whose grid can lose 10% of a peak, may prefer the wrong link.
AMBIGUOUS = 0.85
# A grid of 2N frequencies keeps cos(pi/4) of any peak, by Bernstein's inequality.
_COARSE_SHARE = 0.7
_MAX_DESIGN_SIZE = 1 << 20
_MAX_DESIGN_TRANSMITTERS = 64


class Ambiguity(NamedTuple):
    """The worst likeness between two different pilots."""

    peak: float
    """Normalised correlation, from 0 to 1."""
    first: int
    second: int
    shift: float
    """The difference of offsets at which it occurs, in cycles per sample."""


def qpsk_pilots(quadrants: ArrayLike) -> np.ndarray:
    """Unit-power QPSK symbols from quadrant numbers 0 to 3."""
    return _QPSK[np.asarray(quadrants)]


def hadamard_pilots(transmitters: int, length: int) -> np.ndarray:
    """The first rows of Sylvester's Hadamard matrix, cut or repeated to ``length``."""
    _check_shape(transmitters, length)
    shared_bits = np.bitwise_count(np.arange(transmitters)[:, None] & np.arange(length))
    return as_pilots(np.where(shared_bits % 2, -1, 1))


def design_pilots(
    transmitters: int, length: int, *, cfo_range: float = 0.5, seed: int = 0
) -> np.ndarray:
    """QPSK pilots with a low peak cross-ambiguity for offsets within ``cfo_range``.

    Starts from random symbols and changes one at a time while that lowers a high norm of all the
    cross-ambiguities. Large sets get a bounded number of trials.
    """
    _check_shape(transmitters, length)
    check_cfo_range(cfo_range)
    if seed < 0:
        raise InputError(f"the seed must not be negative, not {seed}")
    rng = np.random.default_rng(seed)
    pilots = as_pilots(qpsk_pilots(rng.integers(0, 4, (transmitters, length))))
    if transmitters == 1:
        return pilots
    size = 4 * length
    bins = _bins_within(size, cfo_range)
    circle = np.exp(-2j * np.pi * np.arange(size) / size)
    trials = min(length, max(1, 3_000_000 // (transmitters**2 * len(bins))))
    for _ in range(8):
        changed = False
        for row in range(transmitters):
            others = np.delete(pilots, row, axis=0).conj() / length
            cross = np.fft.fft(pilots[row] * others, size)[:, bins]
            for n in rng.permutation(length)[:trials]:
                effect = others[:, n, None] * circle[bins * n % size]
                options = cross + (_QPSK - pilots[row, n])[:, None, None] * effect
                costs = ((options.real**2 + options.imag**2) ** 2).reshape(4, -1) ** 2
                best = int(np.argmin(np.vecdot(costs, costs)))
                changed |= _QPSK[best] != pilots[row, n]
                pilots[row, n], cross = _QPSK[best], options[best]
        if not changed:
            break
    return pilots


def cross_ambiguity(pilots: ArrayLike, cfo_range: float = 0.5) -> Ambiguity:
    """The peak correlation of any two pilots whose offsets both lie within ``cfo_range``."""
    return _worst_pair(as_pilots(pilots), cfo_range, 0)


def warn_if_ambiguous(
    pilots: ArrayLike, cfo_range: float, sample_rate: float | None = None
) -> None:
    """Issue an :class:`AmbiguityWarning` if two links could be taken for each other.

    With a ``sample_rate``, the message is in hertz.
    """
    worst = _worst_pair(as_pilots(pilots), cfo_range, AMBIGUOUS)
    if worst.peak < AMBIGUOUS:
        return
    shift = abs(worst.shift)
    cure = "give --max-delay if they arrive apart"
    if shift:
        cure = f"keep --cfo-range well below {format_offset(shift / 2, sample_rate)}"
    within = format_offset(cfo_range, sample_rate) if sample_rate else f"{cfo_range:g}"
    warnings.warn(
        f"pilots {worst.first} and {worst.second} are ambiguous within ±{within}: they "
        f"correlate to {worst.peak:.2f} when their offsets differ by "
        f"{format_offset(shift, sample_rate)}; {cure}, or use pilots from `sagesync pilots`",
        AmbiguityWarning,
        stacklevel=2,
    )


def _worst_pair(pilots: np.ndarray, cfo_range: float, floor: float) -> Ambiguity:
    """The peak cross-ambiguity, among the pairs that a coarse grid cannot put under ``floor``."""
    check_cfo_range(cfo_range)
    unit = pilots / np.sqrt(energy(pilots))[:, None]
    single = unit.astype(np.complex64)
    size = 8 << (pilots.shape[1] - 1).bit_length()
    bins = _bins_within(size, cfo_range)
    worst = Ambiguity(0.0, 0, 0, 0.0)
    for first in range(len(unit) - 1):
        others = np.arange(first + 1, len(unit))
        if floor:
            coarse = np.abs(np.fft.fft(single[first] * single[others].conj(), size // 4))
            others = others[coarse.max(axis=1) >= _COARSE_SHARE * floor]
        if len(others):
            cross = np.abs(np.fft.fft(unit[first] * unit[others].conj(), size)[:, bins])
            row, column = np.unravel_index(np.argmax(cross), cross.shape)
            shift = float(wrap_cycles(bins[column] / size))
            worst = max(worst, Ambiguity(float(cross[row, column]), first, int(others[row]), shift))
    return worst


def _bins_within(size: int, cfo_range: float) -> np.ndarray:
    """The FFT bins that a difference of two offsets can reach."""
    return np.flatnonzero(np.abs(np.fft.fftfreq(size)) <= 2 * cfo_range)


def _check_shape(transmitters: int, length: int) -> None:
    if not 1 <= transmitters <= _MAX_DESIGN_TRANSMITTERS:
        raise InputError(
            f"transmitters must lie between 1 and {_MAX_DESIGN_TRANSMITTERS}, not {transmitters}"
        )
    if not 2 <= length <= _MAX_DESIGN_SIZE // transmitters:
        raise InputError(
            f"for {transmitters} transmitters the length must lie between 2 and "
            f"{_MAX_DESIGN_SIZE // transmitters}, not {length}"
        )
