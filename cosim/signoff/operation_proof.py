"""Proofs that a block's mutant gives the same results, by running one operation on symbols.

A block's control does not depend on its data. So it stays concrete in such a run, and each result
bit becomes a formula in the operands. Equal formulas are shared, which makes comparing them exact.

The proof is an induction on the idle state, in which the control registers have their reset values
and all others hold anything. A reset from any state, an idle cycle and a whole operation must each
end in it, with the same ``out_valid`` throughout and the same results. A failure shows nothing.
"""

from collections.abc import Hashable, Mapping, Sequence
from functools import reduce
from graphlib import TopologicalSorter
from typing import Any

from ...model.blocks.ports import BlockPorts
from .equivalence import Bit, Cell, bits_of
from .mutants import Mutant

Formula = int
"""0 and 1 are the constants, and the lowest bit negates."""
State = dict[Bit, Formula]


class _Formulas:
    def __init__(self) -> None:
        self._known: dict[Hashable, Formula] = {}

    def named(self, key: Hashable) -> Formula:
        return self._known.setdefault(key, 2 * len(self._known) + 2)

    def unknown(self) -> Formula:
        return self.named(object())

    def both(self, a: Formula, b: Formula) -> Formula:
        a, b = sorted((a, b))
        if a == 0 or a == b ^ 1:
            return 0
        return b if a in (1, b) else self.named(("and", a, b))

    def either(self, a: Formula, b: Formula) -> Formula:
        return self.both(a ^ 1, b ^ 1) ^ 1

    def differ(self, a: Formula, b: Formula) -> Formula:
        low, high = sorted((a & ~1, b & ~1))
        plain = 0 if low == high else high if low == 0 else self.named(("xor", low, high))
        return plain ^ ((a ^ b) & 1)

    def choose(self, select: Formula, low: Formula, high: Formula) -> Formula:
        if low == high:
            return low
        return self.either(self.both(select, high), self.both(select ^ 1, low))

    def add(self, a: Sequence[Formula], b: Sequence[Formula], carry: Formula) -> list[Formula]:
        total = []
        for x, y in zip(a, b, strict=True):
            total.append(self.differ(self.differ(x, y), carry))
            carry = self.choose(self.differ(x, y), x, carry)
        return total

    def output(self, cell: Cell, pins: Mapping[str, list[Formula]]) -> list[Formula]:
        """A cell's ``Y``. Of a kind that is not spelt out here, it is some function of the pins."""
        kind, width = cell["type"], len(cell["connections"]["Y"])
        size = max(width, *map(len, pins.values()))
        signed = all(int(cell["parameters"].get(f"{port}_SIGNED", "0"), 2) for port in pins)
        given = (pins.get(port) or [0] for port in "AB")
        a, b = ([*each, *[each[-1] * signed] * size][:size] for each in given)
        match kind:
            case "$not":
                result = [x ^ 1 for x in a]
            case "$and" | "$or" | "$xor":
                join = {"$and": self.both, "$or": self.either, "$xor": self.differ}[kind]
                result = [*map(join, a, b)]
            case "$mux":
                result = [self.choose(pins["S"][0], x, y) for x, y in zip(a, b, strict=True)]
            case "$add":
                result = self.add(a, b, 0)
            case "$sub":
                result = self.add(a, [y ^ 1 for y in b], 1)
            case "$reduce_and":
                result = [reduce(self.both, pins["A"])]
            case "$reduce_or" | "$reduce_bool" | "$logic_not":
                result = [reduce(self.either, pins["A"]) ^ (kind == "$logic_not")]
            case "$eq" | "$ne":
                result = [reduce(self.either, map(self.differ, a, b)) ^ (kind == "$eq")]
            case _:
                call = self.named((id(cell), *map(tuple, pins.values())))
                result = [self.named((call, place)) for place in range(width)]
        return [*result, *[0] * width][:width]


class OperationChecker:
    """For a flat ``module`` without memories, which has the ports of ``block``."""

    def __init__(self, module: Mapping[str, Any], block: BlockPorts) -> None:
        self._block, self._cells, self._f = block, module["cells"], _Formulas()
        self._ports = {name: port["bits"] for name, port in module["ports"].items()}
        self._registers = [name for name, cell in self._cells.items() if cell["type"] == "$dff"]
        logic = {name: cell for name, cell in self._cells.items() if cell["type"] != "$dff"}
        driver = {bit: name for name, cell in logic.items() for bit in bits_of(cell, "output")}
        needs = {
            name: {driver[bit] for bit in bits_of(cell, "input") if bit in driver}
            for name, cell in logic.items()
        }
        self._order = [*TopologicalSorter(needs).static_order()]
        # The control registers are those that a reset clears and an operation leaves so.
        self._idle = self._constants(self._runs(None, {})[1][0])
        while True:
            self._results, ends = self._runs(None, self._idle)
            kept = set(self._idle.items()).intersection(*(end.items() for end in ends))
            if len(kept) == len(self._idle):
                break
            self._idle = dict(kept)

    def is_equivalent(self, mutant: Mutant) -> bool:
        """Whether a proof of equivalence was found."""
        results, ends = self._runs(mutant, self._idle)
        return results == self._results and all(self._idle.items() <= end.items() for end in ends)

    @staticmethod
    def _constants(state: State) -> State:
        return {bit: value for bit, value in state.items() if value < 2}

    def _runs(self, mutant: Mutant | None, idle: State) -> tuple[list[Formula], list[State]]:
        """What shows in an idle cycle and an operation; and the states after those and a reset."""
        block, shown = self._block, []
        ends = [self._cycle(mutant, self._anything(), {"rst": 1}, "reset")[1]]
        for cycles, beats in ((1, 0), (block.cycles, block.beats_in)):
            state = self._anything() | idle
            for n in range(cycles):
                strobes = {"in_valid": int(n < beats), "in_last": int(n == beats - 1)}
                nets, state = self._cycle(mutant, state, {"rst": 0, **strobes}, n)
                due = beats and n >= block.anchor + block.latency
                ports = ["out_valid", *(port.name for port in block.outputs if due)]
                shown += [self._read(nets, bit) for port in ports for bit in self._ports[port]]
            ends.append(state)
        return shown, ends

    def _anything(self) -> State:
        held = (bit for name in self._registers for bit in bits_of(self._cells[name], "output"))
        return {bit: self._f.unknown() for bit in held}

    def _read(self, nets: State, bit: Bit) -> Formula:
        return nets[bit] if bit in nets else self._f.unknown()

    def _cycle(
        self, mutant: Mutant | None, state: State, fixed: Mapping[str, int], time: Hashable
    ) -> tuple[State, State]:
        """Every net in one cycle, and the registers' next state."""
        nets: State = {"0": 0, "1": 1}
        for port in ("rst", *self._block.strobes, *(each.name for each in self._block.inputs)):
            for bit in self._ports[port]:
                nets[bit] = fixed[port] if port in fixed else self._f.named((time, bit))

        def at_pins(name: str, port: str, values: list[Formula]) -> list[Formula]:
            if mutant and (name, port) == (mutant.cell, mutant.port):
                pin, other = values[mutant.bit], values[mutant.other_bit or 0]
                mixed = self._f.differ(pin, other)
                faults = {"inv": pin ^ 1, "const0": 0, "const1": 1, "cnot0": mixed ^ 1}
                values[mutant.bit] = (faults | {"cnot1": mixed})[mutant.mode]
            return values

        def read(name: str, port: str) -> list[Formula]:
            bits = self._cells[name]["connections"][port]
            return at_pins(name, port, [self._read(nets, bit) for bit in bits])

        for name in self._registers:
            bits = self._cells[name]["connections"]["Q"]
            nets.update(zip(bits, at_pins(name, "Q", [state[bit] for bit in bits]), strict=True))
        for name in self._order:
            cell = self._cells[name]
            pins = {port: read(name, port) for port in cell["connections"] if port != "Y"}
            values = at_pins(name, "Y", self._f.output(cell, pins))
            nets.update(zip(cell["connections"]["Y"], values, strict=True))
        following: State = {}
        for name in self._registers:
            following.update(
                zip(self._cells[name]["connections"]["Q"], read(name, "D"), strict=True)
            )
        return nets, following
