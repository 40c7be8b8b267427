"""The main core's bit-accurate model, under its public name. Its source is in ``sage/fixed``."""

from .sage.fixed.core import CoreModel, PointUse, estimate, observe

__all__ = ["CoreModel", "PointUse", "estimate", "observe"]
