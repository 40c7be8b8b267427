"""The inner loop of the coherent scan: a matched filter at many offsets, reduced to its peaks.

The product, the inverse FFT and the search for peaks are one compiled loop, which works on sixteen
pairs of an offset and a segment at once and stays in the cache. With a library's FFT between NumPy
steps, the same work takes several times as long.
"""

from typing import Any

import numpy as np

from ..arith.fast.jit import inline, kernel
from .lanes import LANES, load, repeat, store

_ROW = 2 * LANES


class Correlator:
    """A matched filter over ``len(band)`` bins, which is a power of two and at least 4.

    At offset ``k`` of ``offsets``, the band begins at the bin ``first + k * stride``.
    """

    def __init__(self, band: np.ndarray, first: int, stride: int, offsets: int) -> None:
        self._first, self._stride, self.offsets, self.bins = first, stride, offsets, len(band)
        bits = self.bins.bit_length() - 1
        self._order = np.arange(self.bins).reshape((2,) * bits).T.ravel()
        self._band = band[self._order].astype(np.complex64)
        self._twiddles = np.exp(2j * np.pi * np.arange(self.bins) / self.bins).astype(np.complex64)

    def __call__(
        self, spectra: np.ndarray, ceiling: np.ndarray, per_tile: int, nearby: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each tile's best score, with its power and the index of its offset.

        ``spectra`` is ``[segments, bins]``. ``ceiling`` and the results are ``[segments, tiles]``,
        and a tile is ``per_tile`` outputs. A score is a power over the mean in ``nearby`` tiles at
        the same offset, or over the ceiling if that is less or ``nearby`` is 0.
        """
        segments, depth = len(spectra), self.offsets + self.bins // self._stride + 1
        planes = np.zeros((2, self._stride * depth * segments + LANES), np.float32)
        _interleave(spectra, self._first, self._stride, depth, planes)
        rows = (self._order % self._stride * depth + self._order // self._stride) * segments
        # The work area begins on a cache line.
        work = np.empty((self.bins + 1) * _ROW, np.float32)
        work = work[-work.ctypes.data % 64 // 4 :]
        tiles = np.empty((2, ceiling.shape[1], LANES), np.float32)
        best = np.zeros((3, *ceiling.shape), np.float32)
        _correlate(
            planes[0], planes[1], rows, self._band, self._twiddles, work, tiles,
            np.ascontiguousarray(ceiling, np.float32), self.offsets, per_tile, nearby, best,
        )  # fmt: skip
        return best[0], best[1], best[2]


@kernel
def _interleave(
    spectra: np.ndarray, first: int, stride: int, depth: int, planes: np.ndarray
) -> None:
    """Lay the spectra out so that one bin of the band is contiguous over offsets and segments."""
    segments, size = spectra.shape
    for residue in range(stride):
        for step in range(depth):
            source, target = (
                (first + residue + step * stride) % size,
                (residue * depth + step) * segments,
            )
            real, imag, values = planes[0, target:], planes[1, target:], spectra[:, source]
            for segment in range(segments):
                real[segment], imag[segment] = values[segment].real, values[segment].imag


@inline
def _times(real: Any, imag: Any, factor: complex) -> tuple[Any, Any]:
    c, s = repeat(factor.real), repeat(factor.imag)
    return real * c - imag * s, real * s + imag * c


@inline
def _turned(work: np.ndarray, at: int, factor: complex) -> tuple[Any, Any]:
    return _times(load(work, at), load(work, at + LANES), factor)


@inline
def _put(work: np.ndarray, at: int, real: Any, imag: Any) -> None:
    store(work, at, real)
    store(work, at + LANES, imag)


@inline
def _inverse_fft(work: np.ndarray, twiddles: np.ndarray) -> None:
    """Decimation in time, on rows in bit-reversed order: radix 4, and radix 2 if one is left."""
    size, span = len(twiddles), 1
    while 4 * span <= size:
        step, gap = size // (4 * span), span * _ROW
        for group in range(0, size, 4 * span):
            for k in range(span):
                at = (group + k) * _ROW
                ar, ai = load(work, at), load(work, at + LANES)
                br, bi = _turned(work, at + gap, twiddles[2 * k * step])
                cr, ci = _turned(work, at + 2 * gap, twiddles[k * step])
                dr, di = _turned(work, at + 3 * gap, twiddles[3 * k * step])
                ar, ai, br, bi = ar + br, ai + bi, ar - br, ai - bi
                cr, ci, dr, di = cr + dr, ci + di, cr - dr, ci - di
                _put(work, at, ar + cr, ai + ci)
                _put(work, at + gap, br - di, bi + dr)
                _put(work, at + 2 * gap, ar - cr, ai - ci)
                _put(work, at + 3 * gap, br + di, bi - dr)
        span *= 4
    for k in range(size - span):
        at = k * _ROW
        ar, ai = load(work, at), load(work, at + LANES)
        br, bi = _turned(work, at + span * _ROW, twiddles[k])
        _put(work, at, ar + br, ai + bi)
        _put(work, at + span * _ROW, ar - br, ai - bi)


@kernel
def _correlate(
    real: np.ndarray, imag: np.ndarray, rows: np.ndarray, band: np.ndarray, twiddles: np.ndarray,
    work: np.ndarray, tiles: np.ndarray, ceiling: np.ndarray,
    offsets: int, per_tile: int, nearby: int, best: np.ndarray,
) -> None:  # fmt: skip
    segments, count = ceiling.shape
    for first in range(0, offsets * segments, LANES):
        for k in range(len(rows)):
            re, im = _times(load(real, rows[k] + first), load(imag, rows[k] + first), band[k])
            _put(work, k * _ROW, re, im)
        _inverse_fft(work, twiddles)
        for tile in range(count):
            top = total = repeat(0.0)
            for k in range(tile * per_tile, (tile + 1) * per_tile):
                re, im = load(work, k * _ROW), load(work, k * _ROW + LANES)
                power = re * re + im * im
                top, total = max(top, power), total + power
            store(tiles, tile * LANES, top)
            store(tiles, (count + tile) * LANES, total)
        width = min(nearby, count)
        for tile in range(count):
            low, total = max(min(tile - width // 2, count - width), 0), repeat(0.0)
            for other in range(low, low + width):
                total = total + load(tiles, (count + other) * LANES)
            store(work, 0, total * repeat(1 / max(width * per_tile, 1)))
            offset, segment = divmod(first, segments)
            for lane in range(min(LANES, offsets * segments - first)):
                peak, level = tiles[0, tile, lane], ceiling[segment, tile]
                level = min(level, work[lane] + np.float32(1e-12)) if width else level
                if peak > level * best[0, segment, tile]:
                    best[0, segment, tile], best[1, segment, tile] = peak / level, peak
                    best[2, segment, tile] = offset
                segment += 1
                if segment == segments:
                    offset, segment = offset + 1, 0
