"""Messages that say why links were flagged, and which flag of the command would mend it."""

import math
from collections.abc import Iterator

import numpy as np

from ..status import Status
from ..util.hertz import format_offset
from .result import LinkEstimate


def advice(
    estimate: LinkEstimate,
    *,
    cfo_range: float,
    max_delay: float | None,
    aligned_only: bool = False,
    sample_rate: float | None = None,
) -> Iterator[str]:
    """One message for each kind of fault. ``aligned_only`` is for a method that has no delays."""
    status, delay, size = estimate.link_status, estimate.delay, np.abs(estimate.cfo)
    misfit, present = (
        status & Status.MISFIT != 0,
        status & (Status.NO_SIGNAL | Status.NOT_FINITE) == 0,
    )
    beyond = misfit & (size > cfo_range)
    early, late = misfit & (delay < 0), misfit & (delay > (max_delay or 0))
    in_float = " with the default method" * aligned_only
    if (late & ~beyond).any():
        latest = delay[late].max()
        yield (
            f"{_which(late)} up to {latest:.1f} samples after the frame's start: give --max-delay "
            f"{math.ceil(1.25 * latest + 1)}{in_float}, or correct --start"
        )
    if (early & ~beyond).any():
        earliest = -delay[early].min()
        yield (
            f"{_which(early)} up to {earliest:.1f} samples before the frame's start: lower --start "
            f"by {math.ceil(earliest)} and give --max-delay{in_float}, or use --find"
        )
    if beyond.any():
        yield (
            f"{_which(beyond)} with an offset beyond the range: widen --cfo-range past "
            f"{format_offset(size[beyond].max(), sample_rate)}"
        )
    if (rest := misfit & ~(beyond | early | late)).any():
        yield (
            f"{_which(rest)} with an offset that this estimator misses: try --max-delay and --taps "
            f"auto with --engine float{' and the default method' * aligned_only}"
        )
    if (rival := status & Status.RIVAL != 0).any():
        cure = "state the alignment with --max-delay" if max_delay is None else "lower --max-delay"
        yield (
            f"{_which(rival)} where another delay and offset explain as much: narrow "
            f"--cfo-range, or {cure}"
        )
    if (
        len(missing := np.flatnonzero(~present.any(axis=(0, 1))))
        and (status & Status.NO_SIGNAL).any()
    ):
        yield (
            f"{_transmitters(missing)} in no frame above the noise: a pilot that was sent may need "
            "--find, --max-delay or a wider --cfo-range"
        )


def _which(links: np.ndarray) -> str:
    frames = np.count_nonzero(links.any(axis=(1, 2)))
    where = f"in {frames} of {len(links)} frames, " if len(links) > 1 else ""
    return where + _transmitters(np.flatnonzero(links.any(axis=(0, 1))))


def _transmitters(numbers: np.ndarray) -> str:
    listed = ", ".join(map(str, numbers[:8])) + ", ..." * (len(numbers) > 8)
    return f"transmitters {listed} arrive" if len(numbers) > 1 else f"transmitter {listed} arrives"
