"""What a command hands back, and how it is printed."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple


class Outcome(NamedTuple):
    """A command's result: for ``--json``, for a person, and for the exit status."""

    document: Mapping[str, Any]
    text: str
    passed: bool = True


def to_json(document: Mapping[str, Any]) -> str:
    """Strict JSON: arrays become lists, complex values pairs, and NaN or infinity null."""
    from ..model.util.documents import plain

    return json.dumps(plain(document), allow_nan=False)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Columns aligned to the right."""
    lines = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(cell.rjust(width) for cell, width in zip(line, widths, strict=True))
        for line in lines
    )
