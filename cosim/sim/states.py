"""The state machines of an Amaranth design, as the emitted Verilog names them."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple


class StateRegister(NamedTuple):
    """A state machine's register, and the names of its states."""

    path: tuple[str, ...]
    """The instances below the top module, and then the register."""
    names: Mapping[int, str]

    @property
    def label(self) -> str:
        return ".".join((*self.path[1:-1], self.path[-1].removesuffix("_state"))).removesuffix(
            ".fsm"
        )


def state_registers(component: Any) -> tuple[StateRegister, ...]:
    """Every ``m.FSM()`` of ``component``. Of instances that differ only by a number, the first."""
    from amaranth.hdl import Fragment

    def walk(fragment: Any, path: tuple[str, ...]) -> Iterator[StateRegister]:
        for machine in fragment.generated.values():
            if len(machine.decoding) > 1:
                yield StateRegister((*path, machine.state.name), dict(machine.decoding))
        for index, (inner, name, _) in enumerate(fragment.subfragments):
            yield from walk(inner, (*path, name or f"U${index}"))

    distinct: dict[str, StateRegister] = {}
    for register in walk(Fragment.get(component, None), ("core",)):
        distinct.setdefault(re.sub(r"\d+", "", register.label) + repr(register.names), register)
    return tuple(distinct.values())
