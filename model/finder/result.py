"""What a search for frames returns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class NearMiss(NamedTuple):
    """A place that resembles a pilot, but gave no frame."""

    start: int
    transmitter: int
    cfo: float
    match: float
    """The share of the power there that the pilot explains."""
    evidence: float
    """The log-likelihood ratio of the pilot, against noise of the spectrum and level there."""
    reason: str
    """``weak``, ``partial``, ``cut off``, ``out of range`` or ``below threshold``."""


class _Released(NamedTuple):
    starts: np.ndarray
    """Each frame's earliest arrival, to the nearest sample."""
    match: np.ndarray
    """The share of each frame's power that the pilots explain, from 0 to 1."""
    threshold: float
    """The least share that was accepted."""


class Found(_Released):
    """The frames in a recording, in order. It unpacks as ``starts, match, threshold``."""

    arrivals: np.ndarray | None = None
    """``[frames, transmitters]``: the sample at which each pilot begins, or NaN if not found."""
    spreads: np.ndarray | None = None
    """For each frame, the most samples by which a link may arrive after its start."""
    leads: np.ndarray | None = None
    """For each frame, the samples by which some antenna hears it early: at most a few."""
    evidence: np.ndarray | None = None
    """Each frame's log-likelihood ratio against noise."""
    needed: float = 0.0
    """The evidence that a frame needs, unless a ``threshold`` is given."""
    near_misses: Sequence[NearMiss] = ()
    """The places with most evidence that gave no frame."""
    coherent: bool = True
    """Whether the range was narrow enough for the most sensitive scan."""

    @property
    def spread(self) -> float:
        """The most samples by which any link may arrive after its frame's start."""
        return 1.0 if self.spreads is None else float(self.spreads.max(initial=1.0))
