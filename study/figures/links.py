"""The code that Pham's and Bharathi's trials share: errors, and two reference receivers."""

from collections.abc import Sequence

import numpy as np

from ...model import Estimate, Frames
from ...model.arrays import wrap_cycles
from ...model.sage.correlation import least_squares_gains
from .claims import PaperFigure
from .measure import Line, Series, TrialResult, error_panels, scored

Link = tuple[np.ndarray, np.ndarray]


def link_errors(
    name: str, found: Estimate, frames: Frames, links: slice, cfo_unit: float = 1.0
) -> TrialResult:
    """Errors and bounds of the chosen transmitters, with offsets multiplied by ``cfo_unit``."""
    of_cfo = (cfo_unit * wrap_cycles(found.cfo - frames.cfo)[..., links]) ** 2
    of_channel = np.abs(found.channel - frames.channel)[..., links] ** 2
    cfo_bound = cfo_unit**2 * frames.bound.cfo[..., links]
    channel_bound = frames.bound.channel[..., links]
    return {
        **scored(f"{name} cfo", of_cfo, cfo_bound),
        **scored(f"{name} channel", of_channel, channel_bound),
        f"{name} sweeps": found.sweeps,
        "bound cfo": cfo_bound,
        "bound channel": channel_bound,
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


def error_figures(
    number: int, what: str, lines: Sequence[Line], cfo_unit: str, caption: str = ""
) -> list[PaperFigure]:
    """A figure of the offset's error, and the next one, of the gain's."""

    def figure(number: int, quantity: str, word: str, unit: str, caption: str) -> PaperFigure:
        # Yao and Ng's method estimates no gain.
        shown = [e for e in lines if quantity == "cfo" or not e.name.startswith("yao-ng/")]
        bound = lines[0].series.bound(f"bound {quantity}")
        panels = error_panels(f"MSE of the {word}{unit}", [e.of(quantity) for e in shown], [bound])
        return PaperFigure(number, f"error of the {word}, {what}", panels, caption)

    cfo = figure(number, "cfo", "offset", f" ({cfo_unit}²)", caption)
    return [cfo, figure(number + 1, "channel", "gain", "", "")]
