"""Float estimators, bounds, pilots and configurations. The integer model is in ``fixed``."""

from .errors import (
    AmbiguityWarning,
    CheckError,
    InputError,
    MissingToolError,
    SagesyncError,
    SagesyncWarning,
)
from .formats import Format
from .iq import pack_iq, unpack_iq
from .likelihood.bound import Bound, cramer_rao_bound
from .links.estimator import estimate_links
from .links.result import LinkEstimate
from .pilots import Ambiguity, cross_ambiguity, design_pilots, hadamard_pilots, warn_if_ambiguous
from .sage.config import Config
from .sage.points import POINTS
from .sage.ports import RESULT, PilotPacket, SamplePacket, pilot_packet
from .sage.presets import PRESETS, preset
from .sage.reference import METHODS, estimate
from .sage.result import Estimate, error_ratios
from .sage.scenario import Frames, Scenario
from .scoring import Score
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
    "LinkEstimate",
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
    "estimate_links",
    "hadamard_pilots",
    "pack_iq",
    "pilot_packet",
    "preset",
    "unpack_iq",
    "warn_if_ambiguous",
]
