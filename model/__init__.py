"""Float estimators, bounds, pilots and configurations. The integer model is in ``fixed``."""

from typing import TYPE_CHECKING

from .air.bound import LinkBound, link_bound
from .basis.config import BasisConfig
from .basis.tables import basis_packet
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
from .waveforms.checks import check_pilots
from .waveforms.named import waveform
from .waveforms.resampling import resample_pilots

if TYPE_CHECKING:
    from .links.estimator import LinkEstimate, estimate_links

__all__ = [
    "METHODS",
    "POINTS",
    "PRESETS",
    "RESULT",
    "Ambiguity",
    "AmbiguityWarning",
    "BasisConfig",
    "Bound",
    "CheckError",
    "Config",
    "Estimate",
    "Format",
    "Frames",
    "InputError",
    "LinkBound",
    "LinkEstimate",
    "MissingToolError",
    "PilotPacket",
    "SagesyncError",
    "SagesyncWarning",
    "SamplePacket",
    "Scenario",
    "Score",
    "Status",
    "basis_packet",
    "check_pilots",
    "cramer_rao_bound",
    "cross_ambiguity",
    "design_pilots",
    "error_ratios",
    "estimate",
    "estimate_links",
    "hadamard_pilots",
    "link_bound",
    "pack_iq",
    "pilot_packet",
    "preset",
    "resample_pilots",
    "unpack_iq",
    "warn_if_ambiguous",
    "waveform",
]


def __getattr__(name: str) -> object:
    # These need SciPy, which is slow to import, and the command's help needs this package.
    if name in ("LinkEstimate", "estimate_links"):
        from .links import estimator

        return getattr(estimator, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
