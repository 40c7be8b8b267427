"""The words on the basis core's streams."""

from typing import NamedTuple

import numpy as np

RECORD = np.dtype(
    [
        ("offset", "<i4"),
        ("arrival", "<u4"),
        ("delay", "<u2"),
        ("snr", "<i2"),
        ("sweeps", "u1"),
        ("status", "u1"),
        ("link", "u1"),
        ("antenna", "u1"),
        ("residual", "<u8"),
        ("signal", "<u8"),
    ]
)
"""One link's result, first field in the lowest bits."""
GAIN = np.dtype([("re", "<i4"), ("im", "<i4")])
"""The gain of one stored waveform."""
GAIN_FRACTION = 24
DROPPED = np.dtype([("start", "<u4"), ("count", "<u4")])
"""A burst that a receiver could not take."""

HEADER = ("centre", "slope", "presence", "certainty")
"""The numbers in the upper halves of the first words of a link's last row, on ``s_pilot``."""
SECTOR_BITS = 4
"""The lowest bits of that row hold the template's phase, and the next says that it is on."""


class Results(NamedTuple):
    """What the estimator gives for some frames."""

    records: np.ndarray
    """``RECORD[frames, links]``."""
    gains: np.ndarray
    """``GAIN[frames, links, waveforms]``."""

    @classmethod
    def join(cls, parts: "list[Results]", links: int, waveforms: int) -> "Results":
        none = cls(np.zeros((0, links), RECORD), np.zeros((0, links, waveforms), GAIN))
        return cls(*map(np.concatenate, zip(none, *parts, strict=True)))


class Received(NamedTuple):
    """What a receiver gives for a part of a stream."""

    results: Results
    dropped: np.ndarray
    """``DROPPED[bursts]``."""
    words: np.ndarray
    """The corrected samples."""
    marks: np.ndarray
    """Which of them begin a reported burst's frame."""
