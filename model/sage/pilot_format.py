"""Whether pilots fit their number format, and which formats survive a change of pilots.

A stored configuration spells out every format, so it does not show which of them were chosen and
which were derived from its pilots.
"""

from collections.abc import Mapping

import numpy as np

from ..formats import Format, FormatOverrides, override_tables
from ..iq import NOMINAL_RMS, component_peak
from .points import POINTS, derive_formats

# An error below this share of the pilots' power is no sign of a format meant for other pilots.
_SLIGHT = 1e-3
# A word-length search leaves no point with this many times the rounding noise of the input.
_UNBALANCED = 100


def rounding_error(pilots: np.ndarray, format: Format) -> float:
    """The largest share of a pilot's power by which its stored form differs from it."""
    exact = np.ascontiguousarray(pilots / component_peak(pilots)[:, None]).view(float)
    stored = np.ldexp(format.from_float(exact), -format.fraction)
    return float((((stored - exact) ** 2).sum(axis=1) / (exact**2).sum(axis=1)).max())


def is_too_coarse(pilots: np.ndarray, formats: Mapping[str, Format]) -> bool:
    """Whether the pilots' format is far coarser for them than the rest of the datapath is."""
    input_noise = 4.0 ** -formats["sample"].fraction / 6 / NOMINAL_RMS**2
    return rounding_error(pilots, formats["pilot"]) > max(_SLIGHT, _UNBALANCED * input_noise)


def is_forced_to_signs(pilots: np.ndarray, formats: Mapping[str, Format]) -> bool:
    """Whether the format is the one for pilots of 0 and ±1, and these pilots are far from that."""
    return formats["pilot"].fraction <= 0 and is_too_coarse(pilots, formats)


def overrides_for(
    new_pilots: np.ndarray,
    pilots: np.ndarray,
    method: str,
    overrides: FormatOverrides,
    pilot_format: Format,
) -> FormatOverrides:
    """Those ``overrides`` of a configuration with ``pilots`` that hold for ``new_pilots``.

    One that only spells out a derived format is dropped. So is the pilots' own, if it rounds the
    new ones more than it did the old.
    """
    if np.array_equal(new_pilots, pilots):
        return overrides
    derived = derive_formats(pilots, method)
    tables = override_tables(overrides, POINTS)
    kept = {point: table for point, table in tables.items() if table != derived[point].to_dict()}
    accepted = max(2 * rounding_error(pilots, pilot_format), 1e-6)
    if rounding_error(new_pilots, pilot_format) > accepted:
        kept.pop("pilot", None)
    return kept
