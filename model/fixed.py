"""The main core's bit-accurate models: the plain one of ``sage/fixed``, and ``sage/fast``."""

from .sage.fast.core import CoreModel, estimate, observe
from .sage.fixed.core import PlainModel, PointUse
from .sage.fixed.datapath import TraceRecord

__all__ = ["CoreModel", "PlainModel", "PointUse", "TraceRecord", "estimate", "observe"]
