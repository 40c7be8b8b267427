"""The OFDM core. Its blocks have twins of the same names in ``model/ofdm``."""

from .core import OfdmCore

__all__ = ["OfdmCore"]
