"""The layouts that several papers' figures share."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..report.content import Curve, Panel
from .claims import FEW_OUTLIERS
from .measure import Series

SNR = "SNR (dB)"


class Line(NamedTuple):
    """One curve of a figure: where its numbers are, and how it looks."""

    series: Series
    name: str
    label: str
    colour: int
    style: str = "line"

    @property
    def look(self) -> Mapping[str, Any]:
        return {"colour": self.colour, "style": self.style}

    def of(self, quantity: str) -> "Line":
        return self._replace(name=f"{self.name} {quantity}")

    def curve(self) -> Curve:
        return self.series.curve(self.name, self.label, **self.look)


def mean_panel(
    x_label: str, y_label: str, lines: Sequence[Line], bounds: Sequence[Curve] = (), **more: Any
) -> Panel:
    curves = [*(line.curve() for line in lines), *bounds]
    return Panel(x_label, y_label, curves, **{"log_y": True, **more})


def score_panels(lines: Sequence[Line], x_label: str = SNR) -> list[Panel]:
    """Excess and outliers, which only mean something together."""
    excess = [line.series.excess(line.name, line.label, **line.look) for line in lines]
    excess.append(Curve("", lines[0].series.x, 0, style="reference"))
    outliers = [line.series.outliers(line.name, line.label, **line.look) for line in lines]
    title = "" if any(np.any(curve.y) for curve in outliers) else "no outliers seen"
    outliers.append(Curve("", lines[0].series.x, 100 * FEW_OUTLIERS, style="reference", colour=2))
    return [
        Panel(x_label, "excess over each frame's bound (dB)", excess, legend=False),
        Panel(
            x_label,
            "outliers (%)",
            outliers,
            title,
            log_y=True,
            y_limits=(0.005, 130),
            legend=False,
        ),
    ]


def error_panels(y_label: str, lines: Sequence[Line], bounds: Sequence[Curve]) -> list[Panel]:
    """The paper's plain MSE against SNR, and beside it the same errors scored frame by frame."""
    return [mean_panel(SNR, y_label, lines, bounds), *score_panels(lines)]
