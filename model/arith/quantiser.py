"""Rounding and overflow, with the format as run-time values."""

from typing import NamedTuple

import numpy as np

from ..formats import Format
from .jit import inline
from .simd import add_all, max_all


class Rule(NamedTuple):
    """How to bring a word to a format. Every rounding rule runs the same code."""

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
    """The row of a watch table that records this rule's use."""


def make_rule(fraction: int, target: Format, point: int = 0) -> Rule:
    """The rule from a word with ``fraction`` fraction bits to ``target``."""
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
    return Rule(left, right, bias, tie_shift, tie_mask, wrap, target.lowest, target.highest, point)


@inline
def quantise(word: int, rule: Rule, watch: np.ndarray | None = None) -> tuple[int, int]:
    """The quantised word or group of words, and a value that is non-zero if it overflowed.

    ``watch[rule.point]`` gathers the largest magnitude before overflow, the overflows and the uses.
    """
    if rule.right:
        rounded = word + rule.bias + (word >> rule.tie_shift & rule.tie_mask) >> rule.right
    else:
        rounded = word << rule.left
    if rule.wrap:
        result = rounded << rule.wrap >> rule.wrap
    else:
        result = min(max(rounded, rule.lowest), rule.highest)
    if watch is not None:
        size, changed = max(rounded, 0 - rounded), result ^ rounded
        watch[rule.point, 0] = max_all(watch[rule.point, 0], size)
        watch[rule.point, 1] = add_all(watch[rule.point, 1], (changed | 0 - changed) >> 63 & 1)
        watch[rule.point, 2] = add_all(watch[rule.point, 2], size & 0 | 1)
    return result, result ^ rounded


@inline
def shift(word: int, left: int) -> int:
    """``word * 2**left``, floored when ``left`` is negative."""
    return word << left if left >= 0 else word >> -left
