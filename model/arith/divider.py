"""Division, rounded and saturated as if the quotient were exact."""

from typing import NamedTuple

from ..formats import Format
from .quantiser import limit, round_ratio


class Division(NamedTuple):
    """Left shifts of the two operands that give a quotient one bit finer than its format."""

    top: int
    bottom: int


def make_division(fraction: int, target: Format) -> Division:
    """The shifts for words whose ratio stands for ``ratio / 2**fraction``."""
    left = target.fraction + 1 - fraction
    return Division(max(left, 0), max(-left, 0))


def round_quotient(
    numerator: int, denominator: int, fraction: int, target: Format
) -> tuple[int, bool]:
    """The quotient before it is limited, and whether it counts as saturated.

    Long division sees that a ratio lies below the format's range before it rounds, so such a ratio
    counts as saturated even if it rounds to the lowest word.
    """
    shifts = make_division(fraction, target)
    top, bottom = numerator << shifts.top, 2 * (denominator << shifts.bottom)
    rounded = round_ratio(top, bottom, target.rounding)
    return rounded, top < target.lowest * bottom or rounded > target.highest


def divide(numerator: int, denominator: int, fraction: int, target: Format) -> tuple[int, bool]:
    """``numerator / denominator / 2**fraction`` as a word, and whether it saturated.

    The denominator must be positive.
    """
    rounded, saturated = round_quotient(numerator, denominator, fraction, target)
    return limit(rounded, target), saturated
