"""A study's results as JSON, CSV, PNG and one self-contained HTML page."""

import base64
import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

from ...model.errors import InputError
from ...model.util.documents import plain
from ...model.util.files import PathLike, make_folder, write_atomic
from ...model.util.settings import suggestion
from .content import Column, Curve, Figure, Item, Panel, Section, Table
from .plots import render_png

REPORT_FORMAT = "sagesync-report"
REPORT_VERSION = 1
_Named = TypeVar("_Named", Figure, Table)


@dataclass(frozen=True, kw_only=True)
class Report:
    """The results of a study: a summary, figures, tables and the settings."""

    kind: str
    """The command that makes such reports."""
    title: str
    summary: Sequence[str] = ()
    """The findings, a sentence or two each."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The study's arguments, shown at the end of the page."""
    items: Sequence[Item] = ()
    data: Mapping[str, Any] = field(default_factory=dict)
    """Further results, for the JSON only."""

    def __post_init__(self) -> None:
        names = [item.name for item in self.items if not isinstance(item, Section)]
        if repeated := {name for name in names if names.count(name) > 1}:
            raise InputError(f"two items of a report would share the file name {repeated.pop()!r}")

    def table(self, name: str) -> Table:
        """The table of that name."""
        return self._find(Table, name)

    def figure(self, name: str) -> Figure:
        """The figure of that name."""
        return self._find(Figure, name)

    def _find(self, kind: type[_Named], name: str) -> _Named:
        known = {item.name: item for item in self.items if isinstance(item, kind)}
        if name not in known:
            what = kind.__name__.lower()
            raise InputError(f"the report has no {what} {name!r}; {suggestion(name, known)}")
        return known[name]

    def to_dict(self) -> dict[str, Any]:
        """The content of ``report.json``; a number that is not finite becomes ``None``."""
        return plain(
            {
                "format": REPORT_FORMAT,
                "version": REPORT_VERSION,
                "kind": self.kind,
                "title": self.title,
                "summary": self.summary,
                "settings": self.settings,
                "data": self.data,
                "items": [{"type": _type_of(item), **asdict(item)} for item in self.items],
            }
        )

    def write(self, folder: PathLike) -> Path:
        """Write every file of the report into ``folder``, and return the path of the page."""
        folder = make_folder(folder)
        document = json.dumps(self.to_dict(), indent=1, allow_nan=False)
        write_atomic(folder / "report.json", document + "\n")
        images = {}
        for item in self.items:
            if isinstance(item, Figure):
                image = render_png(item)
                write_atomic(folder / f"{item.name}.png", image)
                images[item.name] = base64.b64encode(image).decode()
            if not isinstance(item, Section):
                write_atomic(folder / f"{item.name}.csv", _csv(_rows(item)))
        return write_atomic(folder / "report.html", self._page(images))

    def _page(self, images: Mapping[str, str]) -> str:
        import jinja2

        source = (Path(__file__).parent / "templates" / "report.html.j2").read_text("utf-8")
        template = jinja2.Template(
            source, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
        )
        return template.render(
            report=self,
            items=[(_type_of(item), item) for item in self.items],
            images=images,
            settings={key: _setting(value) for key, value in plain(self.settings).items()},
            version=version("sagesync"),
        )


def read_report(path: PathLike) -> Report:
    """The report in a study's folder, or in its ``report.json``."""
    file = Path(path) / "report.json" if Path(path).is_dir() else Path(path)
    try:
        document = json.loads(file.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from error
    except ValueError as error:
        raise InputError(f"{file} is not JSON: {error}") from error
    if not isinstance(document, dict) or document.get("format") != REPORT_FORMAT:
        raise InputError(f"{file} is not a sagesync report")
    if document.get("version") != REPORT_VERSION:
        raise InputError(
            f"{file} has version {document.get('version')!r} and this sagesync reads "
            f"{REPORT_VERSION}: a newer report needs a newer sagesync"
        )
    try:
        head = {key: document[key] for key in ("kind", "title", "summary", "settings", "data")}
        return Report(**head, items=[_item_from(**item) for item in document["items"]])
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{file} is damaged: {error!r}") from error


def _type_of(item: Item) -> str:
    return type(item).__name__.lower()


def _item_from(type: str, **fields: Any) -> Item:
    if type == "figure":
        fields["panels"] = [
            Panel(**panel | {"curves": [Curve(**curve) for curve in panel["curves"]]})
            for panel in fields["panels"]
        ]
    elif type == "table":
        fields["columns"] = [Column(**column) for column in fields["columns"]]
    return {"figure": Figure, "table": Table, "section": Section}[type](**fields)


def _setting(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_setting, value))
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_setting(each)}" for key, each in value.items()) or "defaults"
    return f"{value:g}" if isinstance(value, float) else str(value)


def _rows(item: Figure | Table) -> Iterable[Sequence[object]]:
    if isinstance(item, Table):
        keys = [column.key for column in item.columns]
        yield keys
        yield from ([row.get(key) for key in keys] for row in item.rows)
        return
    yield ["panel", "curve", "x", "y", "low", "high"]
    for panel in item.panels:
        for curve in panel.curves:
            x, *values = plain([curve.x, curve.y, curve.low, curve.high])
            for point in zip(x, *(each or [None] * len(x) for each in values), strict=True):
                yield [panel.title or panel.y_label, curve.label, *point]


def _csv(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_inert, plain(row)) for row in rows)
    return text.getvalue()


def _inert(cell: object) -> object:
    """Keep a spreadsheet from running text as a formula."""
    risky = isinstance(cell, str) and len(cell) > 1 and cell[0] in "=+-@\t\r"
    return f"'{cell}" if risky else cell
