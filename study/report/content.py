"""The items of a report (figures, tables and text) as plain data."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...model.errors import InputError
from ...model.util.settings import check_choice

STYLES = ("line", "dashed", "reference", "points", "bars")


def _check_name(name: str) -> None:
    if not re.fullmatch(r"\w[\w.+-]*", name):
        raise InputError(f"{name!r} cannot name a file of a report: use letters, digits, - and _")


@dataclass(frozen=True)
class Curve:
    """A curve of ``y`` against ``x``, with its confidence interval from ``low`` to ``high``."""

    label: str
    x: ArrayLike
    """Numbers, or names of categories."""
    y: ArrayLike
    low: ArrayLike | None = None
    high: ArrayLike | None = None
    style: str = "line"
    """One of :data:`STYLES`; ``reference`` is for bounds and budgets."""
    colour: int | None = None
    """Curves with the same index share a colour; by default each has its own."""

    def __post_init__(self) -> None:
        check_choice("style", self.style, STYLES)
        x = np.ravel(self.x).tolist()
        object.__setattr__(self, "x", x)
        for key in ("y", "low", "high"):
            if (values := getattr(self, key)) is not None:
                object.__setattr__(
                    self, key, np.broadcast_to(values, len(x)).astype(float).tolist()
                )


@dataclass(frozen=True)
class Panel:
    """One pair of axes."""

    x_label: str
    y_label: str
    curves: Sequence[Curve]
    title: str = ""
    log_x: bool = False
    log_y: bool = False
    y_limits: Sequence[float | None] | None = None
    legend: bool = True


@dataclass(frozen=True)
class Figure:
    """A figure. It is written as ``name.png``, and its numbers as ``name.csv``."""

    name: str
    title: str
    panels: Sequence[Panel]
    caption: str = ""

    def __post_init__(self) -> None:
        _check_name(self.name)


@dataclass(frozen=True)
class Column:
    """A column of a table, which shows the value under ``key`` in each row."""

    key: str
    heading: str
    """The heading on the page. A column without one is in the CSV and JSON only."""
    format: str = ""
    """A format specification, such as ``.2f``."""

    def show(self, value: object) -> str:
        """Format ``value`` for the page."""
        if value is None or value != value:
            return "-"
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        return value if isinstance(value, str) else format(value, self.format)


@dataclass(frozen=True)
class Table:
    """A table. It is written as ``name.csv``, with the columns' keys as its header."""

    name: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Mapping[str, Any]]
    caption: str = ""

    def __post_init__(self) -> None:
        _check_name(self.name)

    def shown(self) -> tuple[list[str], list[list[str]]]:
        """The headings and the formatted cells."""
        columns = [column for column in self.columns if column.heading]
        cells = [[column.show(row.get(column.key)) for column in columns] for row in self.rows]
        return [column.heading for column in columns], cells

    def text_columns(self) -> list[bool]:
        """For each column that is shown, whether it holds words and not numbers."""
        keys = [column.key for column in self.columns if column.heading]
        return [any(isinstance(row.get(key), str) for row in self.rows) for key in keys]


@dataclass(frozen=True)
class Section:
    """A heading, with paragraphs parted by blank lines."""

    title: str
    text: str = ""


Item = Section | Figure | Table
