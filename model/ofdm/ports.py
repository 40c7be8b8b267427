"""The words on the OFDM core's streams. Their layout is the same in every configuration."""

from typing import NamedTuple, Protocol

import numpy as np

WEIGHT_BITS = 8
"""``s_weight_tdata`` holds one unsigned weight for each antenna, antenna 0 in the lowest bits."""
FULL_WEIGHT = (1 << WEIGHT_BITS) - 1
"""Every weight after reset."""

PACKET = np.dtype(
    [("start", "<u4"), ("offset", "<i4"), ("signal", "<u4"), ("noise", "<u4"), ("status", "<u4")]
)
"""One beat of ``m_packet_tdata``, first field in the lowest bits.

``start`` counts samples from the stream's first and wraps. ``offset`` is in 2**-32 cycles per
sample. ``signal`` and ``noise`` share a scale that varies, so only their ratio has a meaning.
"""


class CoreOutput(NamedTuple):
    """The beats that the core has given out since the last call."""

    packets: np.ndarray
    """:data:`PACKET` records, from ``m_packet``."""
    words: np.ndarray
    """``m_axis_tdata``: uint32 ``[samples, antennas]``."""
    marks: np.ndarray
    """``m_axis_tuser``: true on a packet's first sample."""


class WordCore(Protocol):
    """The bit-accurate model, or the core itself in a simulator."""

    def set_weights(self, words: np.ndarray) -> None:
        """One beat on ``s_weight``."""
        ...

    def process(
        self, words: np.ndarray, marks: np.ndarray | None = None, *, last: bool = False
    ) -> CoreOutput:
        """Further beats on ``s_axis``. With ``last`` the stream ends, and everything comes out."""
        ...
