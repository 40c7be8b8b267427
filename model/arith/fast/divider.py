"""Division, rounded and saturated as if the quotient were exact."""

from typing import NamedTuple

from ...formats import Format
from ..divider import make_division
from .jit import inline
from .quantiser import Quantiser, RangeLog, make_quantiser, quantise


class Divider(NamedTuple):
    """The operands' left shifts, and the quantiser of their quotient."""

    top: int
    bottom: int
    quantiser: Quantiser


def make_divider(fraction: int, target: Format, point: int = 0) -> Divider:
    """The parameters for words whose ratio stands for ``ratio / 2**fraction``."""
    return Divider(
        *make_division(fraction, target), make_quantiser(target.fraction + 2, target, point)
    )


@inline
def divide(
    numerator: int, denominator: int, divider: Divider, ranges: RangeLog = None
) -> tuple[int, int]:
    """The quotient for a positive denominator, and a value that is non-zero if it saturated."""
    top, bottom = numerator << divider.top, denominator << divider.bottom
    floor = top // bottom
    # One more bit says whether anything was left over, which is all that a tie rule needs.
    quotient, overflow = quantise(2 * floor + (floor * bottom != top), divider.quantiser, ranges)
    return quotient, overflow | (floor < 2 * divider.quantiser.lowest)
