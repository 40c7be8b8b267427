"""The words on the main core's streams. Their layout is the same in every configuration."""

from dataclasses import dataclass

import numpy as np

from ..formats import Format
from ..iq import component_peak, pack_iq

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
GAIN_FRACTION = 28
RESIDUAL_FRACTION = 40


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


def pilot_packet(pilots: np.ndarray) -> PilotPacket:
    """The packet that loads ``pilots``, each divided by its :func:`component_peak`."""
    return PilotPacket(pack_iq(pilots / component_peak(pilots)[:, None], PILOT_PORT).ravel())
