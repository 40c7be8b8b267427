"""The words on the main core's streams. Their layout is the same in every configuration."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError
from .formats import Format

SAMPLE_PORT = Format(width=16, fraction=15)
"""Each half of ``s_axis_tdata``: I in bits 15..0, Q in bits 31..16."""
PILOT_PORT = Format(width=16, fraction=14)
"""Each half of ``s_pilot_tdata``."""

RESULT = np.dtype(
    [
        ("offset", "<i4"),
        ("gain_re", "<i4"),
        ("gain_im", "<i4"),
        ("sweeps", "u1"),
        ("status", "u1"),
        ("link", "u1"),
        ("antenna", "u1"),
        ("residual", "<u8"),
    ]
)
"""One beat of ``m_axis_tdata``, first field in the lowest bits. A frame gives one for each link."""
OFFSET_FRACTION = 32
GAIN_FRACTION = 28
RESIDUAL_FRACTION = 40

NOMINAL_RMS = 0.25
"""The input level that the derived formats assume: 12 dB below full scale."""
_HIGHEST_PEAK = 0.875


@dataclass(frozen=True, eq=False)
class SamplePacket:
    """One packet on ``s_axis``, of any length."""

    words: np.ndarray
    """uint32, ``[beats]`` or ``[beats, lanes]``; lane 0 is in the lowest bits."""
    antenna: int = 0
    """``s_axis_tid``: whose offsets are remembered and recalled."""
    track: bool = False
    """``s_axis_tuser``: start from those offsets and skip the search."""


@dataclass(frozen=True, eq=False)
class PilotPacket:
    """One packet on ``s_pilot``: uint32 words, all of transmitter 0 first."""

    words: np.ndarray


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


def pilot_packet(pilots: np.ndarray) -> PilotPacket:
    """The packet that loads ``pilots``, each divided by its :func:`component_peak`."""
    return PilotPacket(pack_iq(pilots / component_peak(pilots)[:, None], PILOT_PORT).ravel())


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
