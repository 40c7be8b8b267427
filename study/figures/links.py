"""What the trials on flat links share: errors of an estimate, and the two reference receivers."""

import numpy as np
from numpy.typing import ArrayLike

from ...model import Estimate, Frames
from ...model.arrays import wrap_cycles
from ...model.sage.correlation import least_squares_gains
from .measure import Series, moments, scored
from .panels import Line

Link = tuple[np.ndarray, np.ndarray]


def link_errors(
    name: str, found: Estimate, frames: Frames, links: slice, cfo_unit: float = 1.0
) -> dict[str, ArrayLike]:
    """Errors and bounds of the chosen transmitters, with offsets multiplied by ``cfo_unit``."""
    of_cfo = (cfo_unit * wrap_cycles(found.cfo - frames.cfo)[..., links]) ** 2
    of_channel = np.abs(found.channel - frames.channel)[..., links] ** 2
    cfo_bound = cfo_unit**2 * frames.bound.cfo[..., links]
    channel_bound = frames.bound.channel[..., links]
    return {
        **scored(f"{name} cfo", of_cfo, cfo_bound),
        **scored(f"{name} channel", of_channel, channel_bound),
        f"{name} sweeps": moments(found.sweeps),
        "bound cfo": moments(cfo_bound),
        "bound channel": moments(channel_bound),
    }


def reference_receivers(frames: Frames) -> dict[str, Link]:
    """Offsets and gains of a receiver that knows the truth, and of one that assumes no offset."""
    zero = np.zeros(frames.cfo.shape)
    return {
        "perfect": (frames.cfo, frames.channel),
        "uncorrected": (zero, least_squares_gains(frames.samples, frames.pilots, zero)),
    }


def reference_lines(series: Series) -> list[Line]:
    return [
        Line(series, "uncorrected ber", "no offset correction", 7),
        Line(series, "perfect ber", "perfect knowledge", 7, "reference"),
    ]
