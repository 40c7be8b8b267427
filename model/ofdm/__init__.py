"""Carrier frequency offset (CFO) estimation from repeated OFDM training, and its receiver."""

from .config import OfdmConfig
from .estimators import Weights, antenna_noise, extended_yu_su, offset_bound, weighted_moose
from .ports import CoreOutput, WordCore
from .preamble import Field, Preamble
from .presets import PRESETS, preset
from .receiver import Packets, find_packets
from .scenario import OfdmScenario, Traffic, exponential_channel
from .source import SampleSource

__all__ = [
    "PRESETS",
    "CoreOutput",
    "Field",
    "OfdmConfig",
    "OfdmScenario",
    "Packets",
    "Preamble",
    "SampleSource",
    "Traffic",
    "Weights",
    "WordCore",
    "antenna_noise",
    "exponential_channel",
    "extended_yu_su",
    "find_packets",
    "offset_bound",
    "preset",
    "weighted_moose",
]
