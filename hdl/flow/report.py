"""Reading what Yosys and nextpnr say about a design."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ...model.errors import CheckError
from .boards import Family


class Resources(NamedTuple):
    """What a design takes. ``lut4`` includes carry chains and distributed RAM."""

    lut4: int
    ff: int
    dsp: int
    bram: int


class Hop(NamedTuple):
    """One net of a timing path, and when its signal arrives."""

    net: str
    arrival_ns: float


@dataclass(frozen=True)
class CriticalPath:
    """The slowest path between two registers, after routing."""

    start: str
    end: str
    logic_ns: float
    routing_ns: float
    hops: tuple[Hop, ...]

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"hops": [hop._asdict() for hop in self.hops]}

    def __str__(self) -> str:
        delays = f"{self.logic_ns:.1f} ns of logic, {self.routing_ns:.1f} ns of routing"
        return f"{self.start} -> {self.end} ({delays})"


def synthesis_resources(statistics: Path, family: Family) -> Resources:
    """The totals in the output of Yosys's ``stat -json``."""
    totals = dict.fromkeys(Resources._fields, 0)
    for cell, count in json.loads(statistics.read_text())["design"]["num_cells_by_type"].items():
        for prefix, (resource, size) in family.cells.items():
            if cell.startswith(prefix):
                totals[resource] += size * count
    return Resources(**totals)


def utilisation(log: str, family: Family) -> dict[str, tuple[int, int]]:
    """``(used, available)`` by resource, from nextpnr's log, which has it even if nothing fits."""
    rows = re.findall(r"(?m)^Info:\s+(\w+):\s+(\d+)/\s*(\d+)\s+\d+%", log)
    return {family.sites[s]: (int(used), int(most)) for s, used, most in rows if s in family.sites}


def timing(report: Mapping[str, Any]) -> tuple[float, CriticalPath]:
    """Fmax in MHz and the path that sets it, from nextpnr's ``--report``."""
    # nextpnr also takes the grounded clock pin of an unregistered iCE40 DSP block for a clock.
    clock = next((name for name in report["fmax"] if "$PACKER_" not in name), None)
    if clock is None:
        raise CheckError("nextpnr found no path between registers: the design is empty")
    edge = f"posedge {clock}"
    steps = next(p["path"] for p in report["critical_paths"] if p["from"] == p["to"] == edge)
    arrivals, elapsed = {}, 0.0
    for step in steps:
        elapsed += step["delay"]
        if step["type"] == "routing":
            arrivals[source_name(step["net"])] = round(elapsed, 2)
    hops = sorted(map(Hop._make, arrivals.items()), key=lambda hop: hop.arrival_ns)
    routing = sum(step["delay"] for step in steps if step["type"] == "routing")
    return report["fmax"][clock]["achieved"], CriticalPath(
        start=next(iter(arrivals)),
        end=source_name(steps[-1]["to"]["cell"]),
        logic_ns=round(elapsed - routing, 2),
        routing_ns=round(routing, 2),
        hops=tuple(hops),
    )


def source_name(name: str) -> str:
    """A net or cell of the netlist, less what Yosys appended to the nearest name in the source."""
    cells = "LUT4|CCU2C|PFUMX|L6MUX21|TRELLIS|MULT18X18D|DP16KD|SB"
    nearest = re.split(rf"_(?:{cells})_|\$CCU2|\$DPRAM", name)[0]
    return re.sub(r"^design\.core\.(bridge\.(?=core\.))?", "", nearest)
