"""Carrier frequency offset (CFO) estimation from repeated OFDM training, and its receiver."""

from .config import OfdmConfig
from .estimators import antenna_noise, extended_yu_su, offset_bound, weighted_moose
from .preamble import Field, Preamble
from .presets import PRESETS, preset
from .receiver import Packets, find_packets
from .scenario import OfdmScenario, Traffic, exponential_channel

__all__ = [
    "PRESETS",
    "Field",
    "OfdmConfig",
    "OfdmScenario",
    "Packets",
    "Preamble",
    "Traffic",
    "antenna_noise",
    "exponential_channel",
    "extended_yu_su",
    "find_packets",
    "offset_bound",
    "preset",
    "weighted_moose",
]
