"""Rounding and overflow, with the format as run-time values."""

from typing import NamedTuple

import numpy as np

from ...formats import Format
from ..quantiser import shift
from .jit import compile_calls, inline
from .simd import add_all, max_all

RangeLog = np.ndarray | None
"""``[points, 3]``: each point's peak before overflow, its overflows and its count of words."""


class Quantiser(NamedTuple):
    """A format as shifts and masks, so that every rounding rule runs the same code."""

    left: int
    right: int
    bias: int
    tie_shift: int
    tie_mask: int
    """``(word >> tie_shift) & tie_mask`` joins the bias: the last kept bit, or the sign."""
    wrap: int
    lowest: int
    highest: int
    point: int
    """The row of the range log."""


def make_quantiser(fraction: int, target: Format, point: int = 0) -> Quantiser:
    """The parameters that bring a word with ``fraction`` fraction bits to ``target``."""
    right = max(fraction - target.fraction, 0)
    half = (1 << right) >> 1
    bias, tie_shift, tie_mask = {
        "floor": (0, 0, 0),
        "trunc": (0, 63, (1 << right) - 1),
        "half-up": (half, 0, 0),
        "half-even": (half - 1, right, 1),
    }[target.rounding if right else "floor"]
    wrap = 64 - target.width if target.overflow == "wrap" else 0
    left = max(target.fraction - fraction, 0)
    return Quantiser(
        left, right, bias, tie_shift, tie_mask, wrap, target.lowest, target.highest, point
    )


@inline
def quantise(word: int, params: Quantiser, ranges: RangeLog = None) -> tuple[int, int]:
    """The quantised word or group of words, and a value that is non-zero if it overflowed."""
    if params.right:
        tie = (word >> params.tie_shift) & params.tie_mask
        rounded = (word + params.bias + tie) >> params.right
    else:
        rounded = word << params.left
    if params.wrap:
        result = (rounded << params.wrap) >> params.wrap
    else:
        result = min(max(rounded, params.lowest), params.highest)
    if ranges is not None:
        row, size, changed = params.point, max(rounded, 0 - rounded), result ^ rounded
        ranges[row, 0] = max_all(ranges[row, 0], size)
        ranges[row, 1] = add_all(ranges[row, 1], ((changed | (0 - changed)) >> 63) & 1)
        ranges[row, 2] = add_all(ranges[row, 2], (size & 0) | 1)
    return result, result ^ rounded


compile_calls(shift)
