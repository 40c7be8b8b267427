"""The bit-accurate model. Each module has a twin of the same name among the hardware blocks."""

from .core import CoreModel, PointUse, estimate, observe

__all__ = ["CoreModel", "PointUse", "estimate", "observe"]
