"""The OFDM core's bit-accurate model. A block has the name of its module in ``hdl/ofdm``."""

from ..ports import CoreOutput
from .core import OfdmCoreModel

__all__ = ["CoreOutput", "OfdmCoreModel"]
