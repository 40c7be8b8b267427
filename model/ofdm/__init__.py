"""Offset estimation from repeated OFDM training, and the packet receiver around it."""

from .channel import exponential_channel
from .estimators import antenna_noise, extended_yu_su, offset_bound, weighted_moose

__all__ = [
    "antenna_noise",
    "exponential_channel",
    "extended_yu_su",
    "offset_bound",
    "weighted_moose",
]
