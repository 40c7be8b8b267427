"""Float estimators, bounds, pilots and configurations. The integer model is in ``fixed``."""

from .bound import Bound, cramer_rao_bound
from .config import Config
from .errors import (
    AmbiguityWarning,
    CheckError,
    InputError,
    MissingToolError,
    SagesyncError,
    SagesyncWarning,
)
from .formats import Format
from .pilots import Ambiguity, cross_ambiguity, design_pilots, hadamard_pilots, warn_if_ambiguous
from .points import POINTS
from .ports import RESULT, PilotPacket, SamplePacket, pack_iq, pilot_packet, unpack_iq
from .presets import PRESETS, preset
from .reference import METHODS, estimate
from .result import Estimate
from .scenario import Frames, Scenario
from .scoring import Score, error_ratios
from .status import Status

__all__ = [
    "METHODS",
    "POINTS",
    "PRESETS",
    "RESULT",
    "Ambiguity",
    "AmbiguityWarning",
    "Bound",
    "CheckError",
    "Config",
    "Estimate",
    "Format",
    "Frames",
    "InputError",
    "MissingToolError",
    "PilotPacket",
    "SagesyncError",
    "SagesyncWarning",
    "SamplePacket",
    "Scenario",
    "Score",
    "Status",
    "cramer_rao_bound",
    "cross_ambiguity",
    "design_pilots",
    "error_ratios",
    "estimate",
    "hadamard_pilots",
    "pack_iq",
    "pilot_packet",
    "preset",
    "unpack_iq",
    "warn_if_ambiguous",
]
