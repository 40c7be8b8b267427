"""Figures as PNG, drawn without a display and without touching pyplot's state."""

import io
import math
import textwrap
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from .content import Curve, Figure, Panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, and a marker for each, stay apart in grey and for the colour-blind.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195", "#777777")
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


def render_png(figure: Figure) -> bytes:
    """The figure's panels side by side, in rows of two or three."""
    import matplotlib.figure
    import matplotlib.style

    count = len(figure.panels)
    columns = min(count, 2 if count == 4 else 3)
    rows = math.ceil(count / columns)
    width, height = {1: (7.6, 4.6), 2: (11, 4.1), 3: (13, 3.7)}[columns]
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas = matplotlib.figure.Figure(figsize=(width, height * rows), layout="constrained")
        for index, panel in enumerate(figure.panels):
            _draw_panel(canvas.add_subplot(rows, columns, index + 1), panel)
        canvas.suptitle(textwrap.fill(_literal(figure.title), int(width * 10)), fontsize=11.5)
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
    axes.grid(color="#e3e3e3", linewidth=0.7)
    if handles and panel.legend:
        axes.legend(*zip(*handles, strict=True), ncols=1 + (len(handles) > 8), framealpha=0.85)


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
