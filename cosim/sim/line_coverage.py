"""Verilator's line coverage, read from its ``coverage.dat``."""

from collections import Counter
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ..ports.wiring import WRAPPER
from .design import OWN_FILE, Design

# Yosys opens each combinational block with this empty statement, only to wake it at time 0.
_NO_LOGIC = "if (start_trigger) begin end"


class Missed(NamedTuple):
    """A block or branch that never ran."""

    module: str
    file: str
    line: int
    kind: str
    """``if``, ``else``, ``case`` or ``block``."""
    text: str


class LineCoverage(NamedTuple):
    """Blocks and branches, each counted once however many instances hold it."""

    modules: Mapping[str, tuple[int, int]]
    """How many were run, and how many there are."""
    missed: tuple[Missed, ...]

    @property
    def hit(self) -> int:
        return self.total - len(self.missed)

    @property
    def total(self) -> int:
        return sum(total for _, total in self.modules.values())


def read_line_coverage(path: Path, design: Design) -> LineCoverage:
    @cache
    def source(file: str) -> list[str]:
        if file == OWN_FILE and design.verilog:
            return design.verilog.split("\n")
        return Path(file).read_text(errors="replace").split("\n") if Path(file).is_file() else []

    counts: Counter[tuple[Missed, str]] = Counter()
    for row in path.read_text(errors="replace").split("\n"):
        if not row.startswith("C '"):
            continue
        keys, _, count = row[3:].rpartition("' ")
        point = dict(pair.split("\x02", 1) for pair in keys.split("\x01")[1:])
        module, line = point["page"].partition("/")[2], int(point["l"])
        text = "".join(source(point["f"])[line - 1 : line]).strip()
        if module != WRAPPER and text != _NO_LOGIC:
            where = Missed(module, Path(point["f"]).name, line, point.get("o", ""), text)
            counts[where, point.get("n", "")] += int(count)
    totals = Counter(where.module for where, _ in counts)
    hits = Counter(where.module for (where, _), count in counts.items() if count)
    return LineCoverage(
        {module: (hits[module], total) for module, total in sorted(totals.items())},
        tuple(sorted(where for (where, _), count in counts.items() if not count)),
    )
