"""The OFDM core's bit-accurate model. Each module has a twin of the same name in ``hdl/ofdm``."""

from .core import OfdmCoreModel

__all__ = ["OfdmCoreModel"]
