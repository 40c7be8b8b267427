"""Starts for frames in which a link that is too weak for the scan may come first."""

import math
from collections.abc import Callable

import numpy as np

from ..errors import InputError
from ..links.estimator import LinkEstimator
from ..status import Status
from .result import Found

Read = Callable[[int, int], np.ndarray]
"""Gives ``[antennas, count]`` samples for a start and a count."""


def with_weak_links(
    found: Found, read: Read, samples: int, pilots: np.ndarray, cfo_range: float, max_delay: float
) -> Found:
    """Ask the estimator about the frames that lack a pilot, and start each at its earliest link.

    The estimator weights a strong link's payload away, and so sees further down than the scan.
    """
    if found.arrivals is None or found.spreads is None or max_delay < 1:
        return found
    lacking = np.flatnonzero(np.isnan(found.arrivals).any(axis=1))
    if not len(lacking):
        return found
    try:
        estimator = LinkEstimator(pilots, cfo_range=cfo_range, max_delay=2 * max_delay, taps=None)
    except InputError:
        # The search is too large. The frame's own estimate still flags a link that is early.
        return found
    known = found.arrivals.copy()
    for frame in lacking.tolist():
        times = known[frame]
        earliest, latest = np.nanmin(times), np.nanmax(times)
        first = max(min(math.floor(latest - max_delay), int(found.starts[frame])), 0)
        links = estimator(read(first, min(estimator.frame, samples - first)))
        sound = links.link_status[0] & (Status.NO_SIGNAL | Status.NOT_FINITE | Status.RIVAL) == 0
        seen = first + links.delay[0]
        sound &= (seen > latest - max_delay - 1) & (seen < earliest + max_delay + 1)
        for link in np.flatnonzero(np.isnan(times) & sound.any(axis=0)):
            time = seen[np.where(sound[:, link], links.snr_db[0, :, link], -np.inf).argmax(), link]
            # A neighbouring frame may have this very arrival.
            if not (np.abs(known[max(frame - 1, 0) : frame + 2, link] - time) < 2).any():
                found.arrivals[frame, link] = time
        start = max(round(np.nanmin(found.arrivals[frame])), 0)
        if start < earliest - 1:
            found.starts[frame] = min(start, found.starts[frame])
        last = np.nanmax(found.arrivals[frame]) - found.starts[frame]
        found.spreads[frame] = max(found.spreads[frame], math.ceil(last) + 1 if last > 1 else 1)
    return found
