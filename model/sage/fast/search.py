"""The search: a radix-2 FFT of the zero-padded product, and its highest bin within the range."""

import numpy as np

from ...arith.fast.jit import inline
from ...arith.fast.logarithm import bit_length, magnitude
from ...arith.fast.multiplier import load_parts
from ...arith.fast.quantiser import RangeLog, quantise
from ...arith.fast.simd import GROUP, count_from, gather, load, max_all, store, zip_high, zip_low
from .parameters import Search


@inline
def _store_pairs(out: np.ndarray, part: int, i: int, even: int, odd: int) -> None:
    store(out, part, 2 * i, zip_low(even, odd))
    store(out, part, 2 * i + GROUP, zip_high(even, odd))


@inline
def _stage(
    data: np.ndarray,
    out: np.ndarray,
    w: np.ndarray,
    params: Search,
    ranges: RangeLog,
) -> None:
    """Halving butterflies. The core runs the same ones in place; this order has unit stride."""
    half, quantiser = w.shape[1], params.butterfly
    for i in range(0, half, GROUP):
        (b_re, b_im), (w_re, w_im) = load_parts(data, half + i), load_parts(w, i)
        turned = b_re * w_re - b_im * w_im, b_re * w_im + b_im * w_re
        for part in range(2):
            a, t = load(data, part, i) << params.twiddle_fraction, turned[part]
            even, odd = quantise(a + t, quantiser, ranges)[0], quantise(a - t, quantiser, ranges)[0]
            _store_pairs(out, part, i, even, odd)


@inline
def search(
    product: np.ndarray,
    offset: int,
    params: Search,
    buffers: np.ndarray,
    ranges: RangeLog = None,
) -> int:
    """As the plain ``search``. ``buffers`` is ``[2, 2, size]`` of scratch."""
    size, length, grid = buffers.shape[2], product.shape[1], params.grid
    # Half the input is padding, so the first stage only copies.
    for n in range(0, size // 2, GROUP):
        for part in range(2):
            word = count_from(0, 0)
            if n < length:
                word = quantise(load(product, part, n), params.load, ranges)[0]
            _store_pairs(buffers[0], part, n, word, word)
    stages = len(params.twiddles)
    for stage in range(stages):
        _stage(buffers[stage & 1], buffers[~stage & 1], params.twiddles[stage], params, ranges)
    re, im = buffers[stages & 1, 0], buffers[stages & 1, 1]
    lowest = grid.first_bin - (((offset >> (grid.bin_shift - 1)) + 1) >> 1)
    rank_bits = bit_length(grid.bins)
    # A candidate's rank rides below its height, so that one maximum also breaks the ties.
    best = count_from((magnitude(re[0], im[0]) << rank_bits) | grid.bins, 0)
    for first in range(0, grid.bins, GROUP):
        number = min(count_from(first, 1), grid.bins - 1)
        place = gather(params.place, (number + lowest) & (size - 1))
        height = magnitude(gather(re, place), gather(im, place))
        best = max(best, (height << rank_bits) | (grid.bins - 1 - number))
    rank = max_all(0, best) & ((1 << rank_bits) - 1)
    return 0 if rank == grid.bins else (lowest + grid.bins - 1 - rank) & (size - 1)
