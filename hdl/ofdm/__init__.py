"""The OFDM core. Its bit-accurate model is in ``model/ofdm/fixed``."""

from .core import OfdmCore

__all__ = ["OfdmCore"]
