"""Places for the DSP blocks of a large design.

nextpnr scatters them along their rows, far from the registers that feed them. Blocks that are
neighbours in the hierarchy are fixed side by side instead, and the logic then gathers round them.
"""

import json
import math
from collections.abc import Sequence
from pathlib import Path

Rows = tuple[tuple[str, ...], ...]

ECP5_85F_ROWS: Rows = tuple(
    tuple(
        f"X{first + k}/Y{row}/MULT18_{k}"
        for first in (*range(4, 59, 9), *range(69, 115, 9))
        for k in (0, 1, 4, 5)
    )
    for row in (34, 58, 10)
)
"""The names of the device's multipliers, from left to right; the middle row comes first."""
_CELL = "MULT18X18D"
_LEAST = 29
"""Fewer than this fit the 25F, and nextpnr keeps them together by itself."""


def assign_sites(names: Sequence[str], rows: Rows) -> dict[str, str]:
    """A site for each cell, in the order of their names, along the middle of the fewest rows."""
    used = math.ceil(len(names) / len(rows[0]))
    if len(names) < _LEAST or used > len(rows):
        return {}
    # Three rows must be taken in the order in which they lie.
    chosen, share, sites = [*rows[2:used], *rows[: min(used, 2)]], math.ceil(len(names) / used), []
    for number, row in enumerate(chosen):
        first = (len(row) - share) // 2
        sites += row[first : first + share][:: (-1) ** number]
    return dict(zip(sorted(names), sites, strict=False))


def floorplanned(netlist: Path, rows: Rows) -> Path | str:
    """Yosys's JSON netlist with its DSP blocks placed, or as it is if they need not be."""
    if not rows:
        return netlist
    design = json.loads(netlist.read_bytes())
    cells = design["modules"]["top"]["cells"]
    sites = assign_sites([name for name, cell in cells.items() if cell["type"] == _CELL], rows)
    for name, site in sites.items():
        cells[name]["attributes"]["BEL"] = site
    return json.dumps(design) if sites else netlist
