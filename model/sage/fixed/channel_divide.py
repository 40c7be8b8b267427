"""The channel divide, equation (40): ``h = S0 / sum(|s|**2)``."""

from ...arith.multiplier import ComplexWord
from .datapath import Datapath


def channel_divide(s0: ComplexWord, pilot_energy: int, path: Datapath) -> ComplexWord:
    """The gain at the pilot's centre. Both operands have the product's fraction bits."""
    path.record("pilot_energy", pilot_energy, path.fraction("product"))
    return path.divide("gain", s0, pilot_energy, 0)
