"""The bit-accurate models of the main and basis cores, and the main core's blocks as functions."""

from .arith.multiplier import ComplexWord
from .basis.fast.core import BasisModel
from .basis.fixed.core import PlainBasisModel
from .basis.fixed.receiver import ReceiverModel
from .blocks.functions import cancel, correlate, divide, nco, newton_update, search_peak
from .blocks.ports import BLOCKS, block_ports
from .sage.fast.core import CoreModel, estimate, observe
from .sage.fixed.core import PlainModel, PointUse
from .sage.fixed.datapath import TraceRecord

__all__ = [
    "BLOCKS",
    "BasisModel",
    "ComplexWord",
    "CoreModel",
    "PlainBasisModel",
    "PlainModel",
    "PointUse",
    "ReceiverModel",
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
