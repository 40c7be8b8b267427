"""The main core's bit-accurate models, plain and fast, and each of its blocks as a function."""

from .arith.multiplier import ComplexWord
from .blocks.functions import cancel, correlate, divide, nco, newton_update, search_peak
from .blocks.ports import BLOCKS, block_ports
from .sage.fast.core import CoreModel, estimate, observe
from .sage.fixed.core import PlainModel, PointUse
from .sage.fixed.datapath import TraceRecord

__all__ = [
    "BLOCKS",
    "ComplexWord",
    "CoreModel",
    "PlainModel",
    "PointUse",
    "TraceRecord",
    "block_ports",
    "cancel",
    "correlate",
    "divide",
    "estimate",
    "nco",
    "newton_update",
    "observe",
    "search_peak",
]
