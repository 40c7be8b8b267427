"""Division, rounded and saturated as if the quotient were exact."""

from typing import NamedTuple

import numpy as np

from ..formats import Format
from .jit import inline
from .quantiser import Rule, make_rule, quantise


class Division(NamedTuple):
    """Shifts that give a quotient one bit finer than its format, and the rule that rounds it."""

    top: int
    bottom: int
    rule: Rule


def make_division(fraction: int, target: Format, point: int = 0) -> Division:
    """The division of words whose ratio stands for ``ratio / 2**fraction``."""
    left = target.fraction + 1 - fraction
    return Division(max(left, 0), max(-left, 0), make_rule(target.fraction + 2, target, point))


@inline
def divide(
    numerator: int, denominator: int, division: Division, watch: np.ndarray | None = None
) -> tuple[int, int]:
    """The quotient for a positive denominator, and a value that is non-zero if it saturated.

    A ratio below the format's range counts as saturated even if it rounds to the lowest word.
    """
    top, bottom = numerator << division.top, denominator << division.bottom
    floor = top // bottom
    # One more bit says whether anything was left over, which is all that a tie rule needs.
    quotient, overflow = quantise(2 * floor + (floor * bottom != top), division.rule, watch)
    return quotient, overflow | (floor < 2 * division.rule.lowest)
