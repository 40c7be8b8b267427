"""The settings that make up each core's schedule, and what a schedule costs."""

from collections.abc import Mapping

from ...model import BasisConfig, Config
from ...model.basis import timing as basis
from ...model.sage import timing as sage

Tunable = Config | BasisConfig

_SWEEPS = {"search_sweeps": "search sweeps", "max_sweeps": "sweeps"}
_MAIN = {
    **{"search": "search", "search_block": "block", "overlap": "overlap"},
    **_SWEEPS,
    **{"tracking_sweeps": "tracking sweeps", "tolerance": "tolerance"},
}
_BASIS = {"search_bins": "bins", "shift_sweeps": "shift sweeps", **_SWEEPS}


def tuned_settings(config: Tunable) -> Mapping[str, str]:
    """The settings that are tuned, and their headings."""
    return _MAIN if isinstance(config, Config) else _BASIS


def worst_latency(config: Tunable, tracking: bool = False) -> int:
    if isinstance(config, Config):
        return sage.worst_latency(config, tracking)
    return basis.burst_latency(config) if config.detects else basis.worst_latency(config, tracking)


def worst_interval(config: Tunable) -> int:
    if isinstance(config, Config):
        return sage.worst_interval(config)
    return basis.burst_interval(config) if config.detects else basis.worst_interval(config)
