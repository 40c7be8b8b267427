"""The kernels of ``fixed/passes.py``. Complex words are arrays whose first axis is the part."""

import numpy as np

from ...arith.fast.jit import inline, kernel
from ...arith.fast.logarithm import magnitude
from ...arith.fast.nco import table_address
from ...arith.fast.quantiser import Quantiser, RangeLog, quantise
from ..config import BANKS
from ..ports import SECTOR_BITS

# The rows of the table of quantisers. A point that is reached from several formats has several.
(
    SAMPLE, LOADED, EXCHANGED, PRODUCT, GAIN, WEIGHTED, REPLICA, RAMP, MOMENT, ERROR, CHANGE, PILOT,
) = range(12)  # fmt: skip


@inline
def _row(table: np.ndarray, k: int) -> Quantiser:
    t = table[k]
    return Quantiser(t[0], t[1], t[2], t[3], t[4], t[5], t[6], t[7], t[8])


@kernel
def quantise_all(words: np.ndarray, table: np.ndarray, row: int, ranges: RangeLog) -> int:
    """Quantise in place. Like every kernel here, it returns non-zero if a word overflowed."""
    quantiser, flags = _row(table, row), 0
    for n in range(len(words)):
        words[n], over = quantise(words[n], quantiser, ranges)
        flags |= over
    return flags


@kernel
def run_nco(
    offset: int, centre: int, width: int, bits: int, circle: np.ndarray, e: np.ndarray
) -> None:
    for n in range(e.shape[1]):
        address = table_address(offset * (n - centre), n, width, bits)
        e[0, n], e[1, n] = circle[address, 0], circle[address, 1]


@kernel
def exchange(
    x: np.ndarray, delay: int, replica: np.ndarray, weights: tuple[int, int], table: np.ndarray,
    ranges: RangeLog,
) -> int:  # fmt: skip
    """Add or subtract a replica, with both brought to the same fraction bits by ``weights``."""
    quantiser, flags = _row(table, EXCHANGED), 0
    for part in range(2):
        window, added = x[part, delay:], replica[part]
        for n in range(len(added)):
            window[n], over = quantise(
                window[n] * weights[0] + added[n] * weights[1], quantiser, ranges
            )
            flags |= over
    return flags


@kernel
def project(
    x: np.ndarray, delay: int, e: np.ndarray, b: np.ndarray, z: np.ndarray, gains: np.ndarray,
    leading: int, table: np.ndarray, ranges: RangeLog,
) -> tuple[int, int]:  # fmt: skip
    """Fill ``gains``, and return the leading ones' energy too."""
    window, signal, re, im = e.shape[1], 0, x[0, delay:], x[1, delay:]
    for n in range(window):
        z[0, n], z[1, n] = re[n] * e[0, n] + im[n] * e[1, n], im[n] * e[0, n] - re[n] * e[1, n]
    flags = quantise_all(z[0], table, PRODUCT, ranges) | quantise_all(z[1], table, PRODUCT, ranges)
    for k in range(len(gains)):
        real, imaginary = 0, 0
        for n in range(window):
            real += z[0, n] * b[k, 0, n] + z[1, n] * b[k, 1, n]
            imaginary += z[1, n] * b[k, 0, n] - z[0, n] * b[k, 1, n]
        gains[k, 0], gains[k, 1] = real, imaginary
        flags |= quantise_all(gains[k], table, GAIN, ranges)
        if k < leading:
            signal += gains[k, 0] ** 2 + gains[k, 1] ** 2
    return flags, signal


@kernel
def replicate(
    gains: np.ndarray, count: int, b: np.ndarray, e: np.ndarray, r: np.ndarray, table: np.ndarray,
    ranges: RangeLog,
) -> int:  # fmt: skip
    """Fill ``r`` with the replica of the first ``count`` waveforms."""
    window = e.shape[1]
    for n in range(window):
        r[0, n], r[1, n] = 0, 0
    for k in range(count):
        re, im = gains[k, 0], gains[k, 1]
        for n in range(window):
            r[0, n] += re * b[k, 0, n] - im * b[k, 1, n]
            r[1, n] += im * b[k, 0, n] + re * b[k, 1, n]
    flags = quantise_all(r[0], table, WEIGHTED, ranges) | quantise_all(
        r[1], table, WEIGHTED, ranges
    )
    for n in range(window):
        re, im = r[0, n], r[1, n]
        r[0, n], r[1, n] = re * e[0, n] - im * e[1, n], im * e[0, n] + re * e[1, n]
    return (
        flags
        | quantise_all(r[0], table, REPLICA, ranges)
        | quantise_all(r[1], table, REPLICA, ranges)
    )


@kernel
def slope(
    x: np.ndarray, delay: int, r: np.ndarray, centre: int, rate: int, table: np.ndarray,
    ranges: RangeLog,
) -> int:  # fmt: skip
    """The numerator of the offset's step."""
    total, to_ramp, to_moment = 0, _row(table, RAMP), _row(table, MOMENT)
    for n in range(r.shape[1]):
        ramp = quantise((n - centre) * rate, to_ramp, ranges)[0]
        total += x[1, delay + n] * quantise(ramp * r[0, n], to_moment, ranges)[0]
        total -= x[0, delay + n] * quantise(ramp * r[1, n], to_moment, ranges)[0]
    return total


@kernel
def energies(
    x: np.ndarray, delay: int, new: np.ndarray, old: np.ndarray, table: np.ndarray, ranges: RangeLog
) -> tuple[int, int]:
    """The energies of a window's residual and of a replica's change. ``old`` becomes ``new``."""
    residual, change, to_error, to_change = new.shape[1], 0, _row(table, ERROR), _row(table, CHANGE)
    for part in range(2):
        for n in range(new.shape[1]):
            residual += quantise(x[part, delay + n], to_error, ranges)[0] ** 2
            change += quantise(new[part, n] - old[part, n], to_change, ranges)[0] ** 2
            old[part, n] = new[part, n]
    return residual, change


@kernel
def two_bits(x: np.ndarray, factor: int, right: int, turned: np.ndarray) -> None:
    """Fill ``turned[q]`` and ``turned[q + 1]`` with the parts of the coarse x times ``(-j)**q``."""
    level = 0
    for part in range(2):
        for n in range(x.shape[1]):
            level += x[part, n] ^ (x[part, n] >> 63)
    outer = (level * factor) >> right
    for part in range(2):
        for n in range(x.shape[1]):
            sign = x[part, n] >> 63
            turned[part, n] = (3 if (x[part, n] ^ sign) > outer else 1) * (sign | 1)
            turned[part + 2, n] = -turned[part, n]


@kernel
def correlate(
    turned: np.ndarray, first: int, template: np.ndarray, offset: int, width: int, sums: np.ndarray
) -> None:
    """Fill ``sums[part, delay]`` for one offset."""
    re, im = sums[0], sums[1]
    for delay in range(len(re)):
        re[delay], im[delay] = 0, 0
    for t in range(len(template)):
        if template[t] >= 0:
            quadrant = ((template[t] + ((t * offset) >> (width - SECTOR_BITS))) >> 2) & 3
            a, b = turned[quadrant, first + t :], turned[(quadrant + 1) & 3, first + t :]
            for delay in range(len(re)):
                re[delay] += a[delay]
            for delay in range(len(re)):
                im[delay] += b[delay]


@kernel
def search(
    turned: np.ndarray, first: int, template: np.ndarray, grid: tuple[int, int, int, int, int],
    sums: np.ndarray,
) -> tuple[int, int, int]:  # fmt: skip
    """The delay, offset and size of the highest peak; of equal ones, the core's first."""
    lowest, spacing, bins, width, correlators = grid
    peak, best, order = -1, (0, 0), 0
    for k in range(bins):
        correlate(turned, first, template, lowest + k * spacing, width, sums)
        for delay in range(sums.shape[1]):
            size = magnitude(np.int64(sums[0, delay]), np.int64(sums[1, delay]))  # pyright: ignore
            if size >= peak:
                met = (((delay // correlators) * bins + k // BANKS) * sums.shape[1] + delay) * BANKS
                if size > peak or met + k % BANKS < order:
                    peak, best, order = size, (delay, lowest + k * spacing), met + k % BANKS
    return best[0], best[1], peak
