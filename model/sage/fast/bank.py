"""The search by a bank of correlators, and the block sums that come before either search."""

import numpy as np

from ...arith.fast.divider import divide
from ...arith.fast.jit import compile_calls, kernel
from ...arith.fast.logarithm import magnitude
from ...arith.fast.quantiser import RangeLog, quantise
from ...arith.quantiser import shift
from ..fixed.bank import BETWEEN_BINS, is_beside, turn_back
from .parameters import Bank

compile_calls(turn_back)
compile_calls(is_beside)
_BETWEEN_BITS = BETWEEN_BINS.fraction


@kernel
def sum_blocks(product: np.ndarray, length: int, block: int, sums: np.ndarray) -> None:
    """Exact sums of blocks, of which the first may be short."""
    for part in range(2):
        number = total = 0
        for n in range(length):
            total += product[part, n]
            if (length - 1 - n) & (block - 1) == 0:
                sums[part, number] = total
                number, total = number + 1, 0


@kernel
def search_bank(
    x: np.ndarray, pilot: np.ndarray, params: Bank, bins: np.ndarray, ranges: RangeLog
) -> tuple[int, int, int, int]:
    """As the plain ``search``: the bin, the offset and S0's parts. ``bins`` is ``[2, bins]``."""
    grid, zero = params.grid, params.grid.reach + 1
    for k in range(2 * zero + 1):
        bins[0, k] = bins[1, k] = 0
    number = re = im = 0
    for n in range(params.length):
        s_re, s_im = quantise(pilot[0, n], params.pilot)[0], quantise(pilot[1, n], params.pilot)[0]
        re += x[0, n] * s_re + x[1, n] * s_im
        im += x[1, n] * s_re - x[0, n] * s_im
        if (params.length - 1 - n) & (params.block - 1) == 0:
            re, im = quantise(re, params.mean, ranges)[0], quantise(im, params.mean, ranges)[0]
            for k in range(2 * zero + 1):
                w_re, w_im = params.weights[number, 0, k], params.weights[number, 1, k]
                bins[0, k] += re * w_re - im * w_im
                bins[1, k] += re * w_im + im * w_re
            number, re, im = number + 1, 0, 0
    best, peak = 0, -1
    for k in range(1, 2 * zero):
        height = magnitude(bins[0, k], bins[1, k])
        if height > peak:
            best, peak = k, height
    rise = max(peak - magnitude(bins[0, best - 1], bins[1, best - 1]), 0)
    fall = max(peak - magnitude(bins[0, best + 1], bins[1, best + 1]), 0)
    between = divide(rise - fall, rise + fall + 1, params.between, None)[0]
    offset = shift(((best - zero) << _BETWEEN_BITS) + between, grid.bin_shift - _BETWEEN_BITS)
    re, im = turn_back(bins[0, best], bins[1, best])
    spare = 64 - grid.sum_width
    re, im = shift(re, grid.sum_shift) << spare, shift(im, grid.sum_shift) << spare
    return best - zero, offset, re >> spare, im >> spare
