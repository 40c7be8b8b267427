"""Proofs that a mutant cannot be told from the core, by induction on the logic around it.

The logic that the fault can reach within a few registers is built twice, with the fault and
without. If all that leaves it is equal in every cycle, so is the rest of the core. What feeds it
from further back is left free, so a failure here shows nothing, and success is a proof.
"""

import json
import subprocess
import tempfile
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping
from itertools import count
from pathlib import Path
from typing import Any

from ...hdl.flow.tools import ToolFailure, find_tool
from ...model.util.files import cache_folder
from .mutants import Mutant, initial_values

Bit = int | str
"""A net's number, or a constant."""
Cell = Mapping[str, Any]

# Registers after the fault in which it may show, and registers further back that are kept.
_ATTEMPTS = ((0, 2), (1, 2), (2, 1))
_CPU_SECONDS = 2
_PROVE = "read_json miter.json; opt_merge; opt_clean; sat -tempinduct -prove differ 0 -maxsteps {}"


def bits_of(cell: Cell, direction: str) -> Iterator[Bit]:
    for port, bits in cell["connections"].items():
        if cell["port_directions"][port] == direction:
            yield from (bit for bit in bits if isinstance(bit, int))


def _is_register(cell: Cell) -> bool:
    return cell["type"] == "$dff"


def _is_opaque(cell: Cell) -> bool:
    """Whether the cell is too big to solve. Its inputs must then match; its outputs are free."""
    return cell["type"] in ("$mem_v2", "$mul")


class EquivalenceChecker:
    def __init__(self, module: Mapping[str, Any]) -> None:
        self.cells: Mapping[str, Cell] = module["cells"]
        self.driver = {bit: n for n, cell in self.cells.items() for bit in bits_of(cell, "output")}
        self.readers: dict[Bit, set[str]] = defaultdict(set)
        for name, cell in self.cells.items():
            for bit in bits_of(cell, "input"):
                self.readers[bit].add(name)
        ports = module["ports"].values()
        self.outputs = {bit for p in ports if p["direction"] == "output" for bit in p["bits"]}
        nets = module["netnames"].values()
        self.first_free = 1 + max(b for net in nets for b in net["bits"] if isinstance(b, int))
        self.initial = initial_values(module)

    def is_equivalent(self, mutant: Mutant) -> bool:
        """Whether a proof of equivalence was found."""
        return any(
            _never_differs(_Miter(self, mutant, ahead).module(behind), ahead + behind + 1)
            for ahead, behind in _ATTEMPTS
        )


def _never_differs(miter: Mapping[str, Any], steps: int) -> bool:
    # CPU time, so that a busy machine gives the same answer.
    limit = f"import resource as r; r.setrlimit(r.RLIMIT_CPU, ({_CPU_SECONDS},) * 2); "
    *python, call = find_tool("yosys").command
    with tempfile.TemporaryDirectory(dir=cache_folder("flow"), prefix="miter-") as folder:
        (Path(folder) / "miter.json").write_text(json.dumps({"modules": {"miter": miter}}))
        command = [*python, limit + call, "-p", _PROVE.format(steps)]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode > 0:
        raise ToolFailure("yosys", done.stdout + done.stderr)
    return "Induction step proven: SUCCESS!" in done.stdout


class _Miter:
    """A module with one output, ``differ``, in the form that Yosys's ``read_json`` takes."""

    def __init__(self, core: EquivalenceChecker, mutant: Mutant, ahead: int) -> None:
        self._core, self._nets = core, count(core.first_free)
        self._added: list[Cell] = []
        self._shadow: dict[Bit, Bit] = {}
        """For each net that the fault may change, its copy on the faulty side."""
        self._pairs: list[tuple[Bit, Bit]] = []
        cell = core.cells[mutant.cell]
        pins = cell["connections"][mutant.port]
        at_output = cell["port_directions"][mutant.port] == "output"
        if at_output:
            self._shadow[pins[mutant.bit]] = next(self._nets)
        touched = core.readers[pins[mutant.bit]] if at_output else {mutant.cell}
        self._copied, edge = self._spread(touched, ahead)
        for name in self._copied:
            for bit in bits_of(core.cells[name], "output"):
                self._shadow.setdefault(bit, next(self._nets))

        faulty = {name: self._faulty_pins(core.cells[name]) for name in (*self._copied, *edge)}
        if not at_output:
            port = faulty[mutant.cell][mutant.port]
            port[mutant.bit] = self._fault(mutant, port, next(self._nets))
        elif mutant.cell in self._copied:
            port = faulty[mutant.cell][mutant.port]
            result, port[mutant.bit] = port[mutant.bit], next(self._nets)
            self._fault(mutant, port, result)
        else:
            self._fault(mutant, pins, self._shadow[pins[mutant.bit]])
        self._added += [{**core.cells[n], "connections": faulty[n]} for n in self._copied]
        for name in edge:
            for port, bits in core.cells[name]["connections"].items():
                if core.cells[name]["port_directions"][port] == "input":
                    self._pairs += zip(bits, faulty[name][port], strict=True)
        self._pairs += [pair for pair in self._shadow.items() if pair[0] in core.outputs]

    def _spread(self, touched: Iterable[str], ahead: int) -> tuple[list[str], list[str]]:
        """The cells to build twice, and those at their edge, whose inputs must not differ."""
        cells, copied, edge = self._core.cells, {}, {}
        queue = deque((name, 0) for name in sorted(touched))
        while queue:
            name, passed = queue.popleft()
            if name in copied:
                continue
            register = _is_register(cells[name])
            if _is_opaque(cells[name]) or (register and passed == ahead):
                edge[name] = None
                continue
            copied[name] = None
            readers = {r for bit in bits_of(cells[name], "output") for r in self._core.readers[bit]}
            following = [(reader, passed + register) for reader in sorted(readers)]
            (queue.extend if register else queue.extendleft)(following)
        return list(copied), [name for name in edge if name not in copied]

    def _faulty_pins(self, cell: Cell) -> dict[str, list[Bit]]:
        pins: Iterable[tuple[str, list[Bit]]] = cell["connections"].items()
        return {port: [self._shadow.get(bit, bit) for bit in bits] for port, bits in pins}

    def _fault(self, mutant: Mutant, pins: list[Bit], result: Bit) -> Bit:
        """Drives ``result`` with what ``mutate`` makes of the pin."""
        pin, other = pins[mutant.bit], pins[mutant.other_bit or 0]
        gate, a, b = {
            "inv": ("XOR", pin, "1"),
            "const0": ("XOR", "0", "0"),
            "const1": ("XOR", "0", "1"),
            "cnot0": ("XNOR", pin, other),
            "cnot1": ("XOR", pin, other),
        }[mutant.mode]
        self._add(f"$_{gate}_", {}, [a], [b], result)
        return result

    def _add(self, kind: str, parameters: Mapping[str, int], a: Any, b: Any, y: Bit) -> None:
        directions = {"A": "input", "B": "input", "Y": "output"}
        pins = {"connections": {"A": a, "B": b, "Y": [y]}, "port_directions": directions}
        self._added.append({"type": kind, "parameters": parameters, **pins})

    def module(self, behind: int) -> dict[str, Any]:
        core, differ = self._core, next(self._nets)
        pairs = [("0", "0"), *((a, b) for a, b in self._pairs if a != b)]
        widths = {"A_WIDTH": len(pairs), "B_WIDTH": len(pairs), "Y_WIDTH": 1}
        sound, faulty = zip(*pairs, strict=True)
        self._add("$ne", widths | {"A_SIGNED": 0, "B_SIGNED": 0}, sound, faulty, differ)
        cells = [*self._added, *(core.cells[name] for name in self._feeding(behind))]
        driven = {bit for cell in cells for bit in bits_of(cell, "output")}
        free = sorted({bit for cell in cells for bit in bits_of(cell, "input")} - driven)
        initial = core.initial | {b: core.initial.get(a, "x") for a, b in self._shadow.items()}
        held = [bit for cell in cells if _is_register(cell) for bit in bits_of(cell, "output")]
        values = "".join(initial.get(bit, "x") for bit in reversed(held))
        return {
            "ports": {
                "free": {"direction": "input", "bits": [*free, next(self._nets)]},
                "differ": {"direction": "output", "bits": [differ]},
            },
            "cells": {f"cell{number}": cell for number, cell in enumerate(cells)},
            "netnames": {"held": {"bits": held, "attributes": {"init": values}}} if held else {},
        }

    def _feeding(self, behind: int) -> list[str]:
        """The core's own cells: those that were copied, and what feeds either side."""
        core, kept = self._core, dict.fromkeys(self._copied)
        sinks = [*self._added, *(core.cells[name] for name in kept)]
        queue = deque((bit, 0) for cell in sinks for bit in bits_of(cell, "input"))
        while queue:
            bit, passed = queue.popleft()
            name = core.driver.get(bit)
            if name is None or name in kept or _is_opaque(cell := core.cells[name]):
                continue
            register = _is_register(cell)
            if not (register and passed == behind):
                kept[name] = None
                earlier = [(each, passed + register) for each in bits_of(cell, "input")]
                (queue.extend if register else queue.extendleft)(earlier)
        return list(kept)
