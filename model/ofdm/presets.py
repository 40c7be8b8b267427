"""The OFDM core's named configurations."""

from functools import cache
from typing import Any

from ..errors import InputError
from ..util.settings import suggestion
from .config import OfdmConfig

_TABLES: dict[str, dict[str, Any]] = {
    "wifi": {"scenario": {"level_range_db": 30}},
    # For the iCE40 UP5K: a 12-bit converter's samples, and one of them on each clock.
    "wifi-lite": {
        "clock_mhz": 21,
        "formats": {
            "sample": {"width": 12, "rounding": "floor"},
            "filtered": {"width": 12, "fraction": 11, "rounding": "half-up"},
            "correlation": {"width": 16},
            "angle": {"width": 14, "rounding": "half-up"},
            "coefficient": {"width": 8},
            "offset": {"width": 20, "rounding": "half-up"},
            "phase": {"width": 11},
            "phasor": {"width": 9},
            "corrected": {"width": 12, "rounding": "floor"},
        },
    },
    # It needs only the last three short symbols, and flags an offset beyond its range.
    "wifi-robust": {"agc_samples": 112, "fold_check": True, "scenario": {"level_range_db": 30}},
    # Chiang and Su's figure 2: the estimator alone, told where each training sequence begins.
    "yu-su-4x16": {
        "preamble": {"period": 16, "repetitions": 4},
        "antennas": 2,
        "timing": "external",
        "scenario": {"cfo_share": 0.9, "payload": 0, "gap": 0},
    },
}

PRESETS = tuple(_TABLES)


@cache
def preset(name: str) -> OfdmConfig:
    """The OFDM core's configuration of that name, one of :data:`PRESETS`."""
    if name not in _TABLES:
        raise InputError(f"there is no OFDM preset {name!r}; {suggestion(name, PRESETS)}")
    return OfdmConfig.from_dict({"name": name, **_TABLES[name]})
