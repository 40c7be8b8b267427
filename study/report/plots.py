"""Figures as PNG, drawn without a display and without touching pyplot's state."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .content import Curve, Figure, Panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

# Okabe and Ito's colours, and a marker for each, stay apart in grey and for the colour-blind.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195", "#777777")
_ALARM = "#e8202a"
_MARKERS = "os^Dv<>PX"
_REFERENCE_LINES = ("-", "--", ":", "-.")
_STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "legend.fontsize": 8.5,
}


@dataclass(frozen=True, kw_only=True)
class SignalPanel(Panel):
    """A panel of a signal, whose curves have too many points for markers. No report stores one."""

    spans: Sequence[tuple[float, float]] = ()
    """Stretches of ``x`` that are shaded."""
    pointer: float | None = None
    """An ``x`` that an arrow points at."""


@dataclass(frozen=True, kw_only=True)
class ImagePanel(Panel):
    """A panel that shows ``values[y, x]`` in colour. No report stores one."""

    values: np.ndarray
    extent: tuple[float, float, float, float]
    """The left, right, lower and upper edge."""
    limits: tuple[float, float]
    """The values at the ends of the colour scale."""
    mark: tuple[float, float]
    """A point that is circled."""
    alarm: bool = False
    """Whether the title and the circle are red."""


def render_png(figure: Figure) -> bytes:
    """The figure's panels side by side, in rows of two or three."""
    count = len(figure.panels)
    columns = min(count, 2 if count == 4 else 3)
    rows = math.ceil(count / columns)
    width, height = {1: (7.6, 4.6), 2: (11, 4.1), 3: (13, 3.7)}[columns]
    with _canvas(figure.title, width, height * rows) as canvas:
        for index, panel in enumerate(figure.panels):
            _draw_panel(canvas.add_subplot(rows, columns, index + 1), panel)
        return _png(canvas)


class Band(NamedTuple):
    """Panels under one heading, in rows of ``columns`` that are ``height`` inches high."""

    heading: str
    panels: Sequence[Panel]
    columns: int
    height: float


def render_bands(title: str, bands: Sequence[Band]) -> bytes:
    """Bands of panels, one below another."""
    rows = [math.ceil(len(band.panels) / band.columns) for band in bands]
    heights = [count * band.height + 0.4 for count, band in zip(rows, bands, strict=True)]
    with _canvas(title, 13, sum(heights) + 0.3) as canvas:
        grid = canvas.add_gridspec(len(bands), 1, height_ratios=heights)
        for place, (count, band) in enumerate(zip(rows, bands, strict=True)):
            part = canvas.add_subfigure(grid[place])
            heading = textwrap.fill(_literal(band.heading), 175)
            part.suptitle(heading, x=0.005, ha="left", fontsize=10, color="#444444", style="italic")
            for index, panel in enumerate(band.panels):
                _draw_panel(part.add_subplot(count, band.columns, index + 1), panel)
        return _png(canvas)


@contextmanager
def _canvas(title: str, width: float, height: float) -> Iterator["Canvas"]:
    import matplotlib.figure
    import matplotlib.style

    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas = matplotlib.figure.Figure(figsize=(width, height), layout="constrained")
        canvas.suptitle(textwrap.fill(_literal(title), int(width * 10)), fontsize=11.5)
        yield canvas


def _png(canvas: "Canvas") -> bytes:
    image = io.BytesIO()
    canvas.savefig(image, format="png", dpi=120, metadata={"Software": None})
    return image.getvalue()


def _literal(text: str) -> str:
    """Keep matplotlib from reading a name with dollar signs as mathematics."""
    return text.replace("$", r"\$")


def _draw_panel(axes: "Axes", panel: Panel) -> None:
    from matplotlib.ticker import MaxNLocator

    every_x = [x for curve in panel.curves for x in np.ravel(curve.x).tolist()]
    names = list(dict.fromkeys(x for x in every_x if isinstance(x, str)))
    bars = [curve for curve in panel.curves if curve.style == "bars"]
    drawn = {"reference": 0, "coloured": 0, "bars": 0}
    handles = []
    for curve in panel.curves:
        x = np.array([names.index(x) if names else x for x in np.ravel(curve.x)], dtype=float)
        kind = "reference" if curve.style == "reference" else "coloured"
        index = drawn[kind] if curve.colour is None else curve.colour
        drawn[kind] += 1
        if curve.style == "bars":
            x += 0.8 * ((drawn["bars"] + 0.5) / len(bars) - 0.5)
            drawn["bars"] += 1
        handle = _draw_curve(axes, curve, x, index, panel.log_y, 0.8 / max(len(bars), 1))
        if curve.label:
            handles.append((handle, _literal(curve.label)))
    if panel.log_y and any((np.array(curve.y) > 0).any() for curve in panel.curves):
        axes.set_yscale("log")
    if names:
        slanted: dict[str, Any] = {"rotation": 50, "ha": "right", "rotation_mode": "anchor"}
        axes.set_xticks(range(len(names)), map(_literal, names), **slanted if names[5:] else {})
    elif panel.log_x:
        axes.set_xscale("log")
    elif len(set(every_x)) > 1 and all(float(x).is_integer() for x in every_x):
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if panel.y_limits is not None:
        axes.set_ylim(panel.y_limits[0], panel.y_limits[1])
    axes.set_title(_literal(panel.title), fontsize=10)
    axes.set(xlabel=_literal(panel.x_label), ylabel=_literal(panel.y_label))
    if isinstance(panel, ImagePanel):
        _draw_image(axes, panel)
    else:
        axes.grid(color="#e3e3e3", linewidth=0.7)
    if isinstance(panel, SignalPanel):
        _draw_signal(axes, panel)
    if handles and panel.legend:
        axes.legend(*zip(*handles, strict=True), ncols=1 + (len(handles) > 8), framealpha=0.85)


def _draw_signal(axes: "Axes", panel: SignalPanel) -> None:
    for index, line in enumerate(axes.lines):
        if line.get_linestyle() != "None" and np.size(line.get_xdata()) > 1:
            # Where curves coincide, the first is the one in sight.
            line.set(marker="", linewidth=0.9, zorder=3 - index / 100)
        elif np.size(line.get_xdata()) > 100:
            line.set(markersize=2)
    axes.margins(x=0.02, y=0.08)
    axes.locator_params(axis="x", nbins=6)
    axes.xaxis.set_major_formatter("{x:z,.12g}")
    up_the_side = axes.get_xaxis_transform()
    # The edge keeps a span in sight when it is narrower than a pixel.
    spans = [(first, last - first) for first, last in panel.spans]
    for height, colour in ((1, "#fbe9b7"), (0.03, "#e69f00")):
        style = {"color": colour, "lw": 1.5, "zorder": 0, "snap": False}
        axes.broken_barh(spans, (1 - height, height), transform=up_the_side, **style)
    if panel.pointer is not None:
        axes.plot(panel.pointer, 1, "kv", transform=up_the_side, clip_on=False, markersize=7)


def _draw_image(axes: "Axes", panel: ImagePanel) -> None:
    low, high = panel.limits
    image = axes.imshow(panel.values, extent=panel.extent, origin="lower", vmin=low, vmax=high)
    axes.set_aspect("auto")
    axes.figure.colorbar(image, cax=axes.inset_axes((1.02, 0, 0.035, 1)))
    for colour, width in (("black", 2.8), (_ALARM if panel.alarm else "white", 1.4)):
        axes.plot(*panel.mark, "o", ms=13, mfc="none", mec=colour, mew=width, clip_on=False)
    axes.locator_params(nbins=5, min_n_ticks=3, steps=[1, 2, 4, 5, 10])
    axes.title.set(fontsize=9, color=_ALARM if panel.alarm else "black")


def _draw_curve(
    axes: "Axes", curve: Curve, x: np.ndarray, index: int, log_y: bool, bar_width: float
) -> object:
    y = np.array(curve.y, dtype=float)
    y[~np.isfinite(y) | (log_y & (y <= 0))] = np.nan
    colour = _COLOURS[index % len(_COLOURS)]
    if curve.style == "reference":
        line = _REFERENCE_LINES[index % len(_REFERENCE_LINES)]
        lone = "_" if len(x) == 1 else ""
        return axes.plot(x, y, color="black", ls=line, lw=1.1, marker=lone, ms=24, zorder=1.9)[0]
    if curve.low is not None and curve.high is not None:
        reach = np.array([y - np.array(curve.low), np.array(curve.high) - y])
        reach[~np.isfinite(reach)] = 0
        if log_y:
            # An interval that reaches zero has no lower end on this scale.
            reach[0] = np.minimum(reach[0], 0.9 * y)
        axes.errorbar(x, y, reach.clip(0), fmt="none", ecolor=colour, lw=0.8, capsize=2, alpha=0.7)
    if curve.style == "bars":
        return axes.bar(x, y, bar_width, color=colour)
    return axes.plot(
        x,
        y,
        color=colour,
        linestyle={"line": "-", "dashed": "--", "points": "none"}[curve.style],
        linewidth=1.4,
        marker=_MARKERS[index % len(_MARKERS)],
        markersize=7 if curve.style == "points" and len(x) < 10 else 4.5,
        markevery=1 if curve.style == "points" else max(1, len(x) // 20),
        markerfacecolor="none" if curve.style == "dashed" else colour,
    )[0]
