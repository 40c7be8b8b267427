"""Complex samples as the words of a core's ports, and the level at which they enter."""

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError
from .formats import Format

SAMPLE_PORT = Format(width=16, fraction=15)
"""Each half of ``s_axis_tdata``: I in bits 15..0, Q in bits 31..16."""
OFFSET_FRACTION = 32

NOMINAL_RMS = 0.25
"""The input level that the derived formats assume: 12 dB below full scale."""
_HIGHEST_PEAK = 0.875


def _parts(values: ArrayLike) -> np.ndarray:
    """I and Q in turn along the last axis."""
    return np.ascontiguousarray(values, dtype=complex).view(float)


def pack_iq(values: ArrayLike, port: Format = SAMPLE_PORT) -> np.ndarray:
    """Complex values as 32-bit words, rounded and saturated."""
    words = _parts(values) * 2.0**port.fraction
    np.clip(np.rint(words, out=words), port.lowest, port.highest, out=words)
    return words.astype("<i2").view("<u4")


def unpack_iq(words: ArrayLike, port: Format = SAMPLE_PORT) -> np.ndarray:
    """The complex values of 32-bit words."""
    halves = np.ascontiguousarray(words, dtype="<u4")[..., None].view("<i2")
    return (halves * 2.0**-port.fraction).view(complex)[..., 0]


def component_peak(values: np.ndarray) -> np.ndarray:
    """The largest I or Q magnitude along the last axis."""
    return np.abs(_parts(values)).max(axis=-1)


def stream_gain(peak: float, level_db: float = 0.0, full_scale: float | None = None) -> float:
    """The one gain of a whole stream, which keeps its ``peak`` a little below full scale."""
    full_scale = (peak / _HIGHEST_PEAK or 1.0) if full_scale is None else full_scale
    return float(input_gain(np.zeros((1, 1)), level_db=level_db, full_scale=full_scale)[0])


def input_gain(
    rows: np.ndarray, *, level_db: float = 0.0, full_scale: float | None = None
) -> np.ndarray:
    """What each row is multiplied by on its way to the port.

    With ``full_scale``, that input value is the port's full scale. Otherwise each row is brought
    to the nominal level, or lower if its peak would clip. ``level_db`` is added in both cases.
    """
    if not -200 <= level_db <= 200:
        raise InputError(f"the level must lie within ±200 dB, not {level_db}")
    level = 10 ** (level_db / 20)
    if full_scale is not None:
        if not 0 < full_scale < np.inf:
            raise InputError(f"the full scale must be positive, not {full_scale}")
        return np.full(len(rows), level / full_scale)
    parts = _parts(rows)
    rms = np.sqrt(np.einsum("rn,rn->r", parts, parts) / rows.shape[1])
    needed = np.maximum(rms / NOMINAL_RMS, component_peak(rows) / _HIGHEST_PEAK)
    return level / np.where(needed > 0, needed, 1.0)
