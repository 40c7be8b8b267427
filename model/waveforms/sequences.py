"""Sequences with one value for each chip or subcarrier, before any pulse shaping."""

import math
from collections.abc import Sequence

import numpy as np

from ..errors import InputError

Taps = Sequence[int]
"""A feedback polynomial's exponents: ``(7, 6)`` is ``s[n] = s[n-7] ^ s[n-6]``."""

PREFERRED_PAIRS: dict[int, tuple[Taps, Taps]] = {
    5: ((5, 2), (5, 4, 3, 2)),
    6: ((6, 1), (6, 5, 2, 1)),
    7: ((7, 3), (7, 3, 2, 1)),
    9: ((9, 4), (9, 6, 4, 3)),
    10: ((10, 3), (10, 9, 8, 6, 3, 2)),
    11: ((11, 2), (11, 8, 5, 2)),
}
"""By degree, two polynomials whose sequences have a three-valued cross-correlation."""

# IS-GPS-200: the delay of G2 in chips, for PRN 1 to 37.
GPS_DELAYS = (
    *(5, 6, 7, 8, 17, 18, 139, 140, 141, 251, 252, 254, 255, 256, 257, 258, 469, 470, 471),
    *(472, 473, 474, 509, 512, 513, 514, 515, 516, 859, 860, 861, 862, 863, 950, 947, 948, 950),
)
# IEEE 802.15.4: the chips of symbol 0, from which the other fifteen follow.
_OQPSK_CHIPS = 0xD9C3522E


def bipolar(bits: np.ndarray) -> np.ndarray:
    """Bit 0 as +1 and bit 1 as -1, so that a sum of bits becomes a product."""
    return 1.0 - 2.0 * bits


def bits_of(word: int, count: int) -> np.ndarray:
    """A word's bits, the least significant first."""
    return np.array([(word >> place) & 1 for place in range(count)])


def zadoff_chu(length: int, root: int) -> np.ndarray:
    """``exp(-j pi root n (n + 1) / length)``, with ``n * n`` if the length is even."""
    if root >= length or math.gcd(root, length) != 1:
        raise InputError(f"root must be less than {length} and share no factor with it, not {root}")
    n = np.arange(length, dtype=np.int64)
    half_turns = n * (n + length % 2) % (2 * length) * root % (2 * length)
    return np.exp(-1j * np.pi * half_turns / length)


def m_sequence(
    degree: int, taps: Taps | None = None, state: Sequence[int] | None = None
) -> np.ndarray:
    """One period of bits, beginning with ``state``. The defaults are those of SciPy."""
    from scipy.signal import max_len_seq

    if taps is not None and (max(taps) != degree or len(taps) < 2):
        raise InputError(f"taps must list the degree, {degree}, and one or more lower exponents")
    if state is not None and (len(state) != degree or not any(state)):
        raise InputError(f"state must be {degree} bits, not all zero")
    stages = None if taps is None else [degree - tap for tap in taps if tap != degree]
    bits = max_len_seq(degree, state, taps=stages)[0]
    # Only a sequence of maximal length has a flat spectrum.
    if taps is not None and not np.allclose(
        np.abs(np.fft.rfft(bipolar(bits))[1:]) ** 2, len(bits) + 1
    ):
        listed = ",".join(map(str, taps))
        raise InputError(f"taps {listed} are not a primitive polynomial, so the period is shorter")
    return bits


def gold(
    degree: int, index: int, taps: Taps | None = None, taps2: Taps | None = None
) -> np.ndarray:
    """The sum of two m-sequences that begin with ones, the second ``index`` chips later."""
    if taps is None and taps2 is None and degree in PREFERRED_PAIRS:
        taps, taps2 = PREFERRED_PAIRS[degree]
    if taps is None or taps2 is None:
        known = ", ".join(map(str, PREFERRED_PAIRS))
        raise InputError(f"give both taps and taps2, or neither with a degree of {known}")
    first, second = m_sequence(degree, taps), m_sequence(degree, taps2)
    if index >= len(first):
        raise InputError(f"index must be from 0 to {len(first) - 1}, not {index}")
    return first ^ np.roll(second, index)


def gps_ca(prn: int) -> np.ndarray:
    """The 1,023 bits of a satellite's C/A code."""
    return gold(10, GPS_DELAYS[prn - 1])


def lte_pss(sector: int) -> np.ndarray:
    """The 62 subcarriers of LTE's primary synchronisation signal (TS 36.211, 6.11.1)."""
    return np.delete(zadoff_chu(63, (25, 29, 34)[sector]), 31)


def lte_sss(cell: int, subframe: int) -> np.ndarray:
    """The 62 subcarriers of the secondary signal, in subframe 0 or 5 (TS 36.211, 6.11.2)."""
    group, sector = divmod(cell, 3)
    rows = group // 30
    q = (group + rows * (rows + 1) // 2) // 30
    m = group + q * (q + 1) // 2
    m0 = m % 31
    m1 = (m0 + m // 31 + 1) % 31
    even, odd = (m0, m1) if subframe == 0 else (m1, m0)
    s, c, z = (m_sequence(5, taps, (0, 0, 0, 0, 1)) for taps in ((5, 3), (5, 2), (5, 4, 3, 1)))
    halves = (
        np.roll(s, -even) ^ np.roll(c, -sector),
        np.roll(s, -odd) ^ np.roll(c, -sector - 3) ^ np.roll(z, -(even % 8)),
    )
    return bipolar(np.column_stack(halves).ravel())


def nr_pss(sector: int) -> np.ndarray:
    """The 127 subcarriers of NR's primary synchronisation signal (TS 38.211, 7.4.2.2)."""
    return bipolar(np.roll(m_sequence(7, (7, 3), (0, 1, 1, 0, 1, 1, 1)), -43 * sector))


def oqpsk_chips(symbol: int) -> np.ndarray:
    """The 32 chips, as bits, of a symbol of 802.15.4 at 2.4 GHz."""
    chips = np.roll(bits_of(_OQPSK_CHIPS, 32)[::-1], 4 * (symbol % 8))
    chips[1::2] ^= symbol // 8
    return chips
