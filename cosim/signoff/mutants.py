"""Random faults from Yosys's ``mutate``, and one design that holds them all."""

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from amaranth.lib.wiring import Component

from ...hdl.adapter import hardware_of
from ...hdl.flow.tools import find_tool, run_step
from ...hdl.verilog import TOP, to_rtlil
from ...model.axis import Stream
from ...model.cores import AnyConfig
from ...vectors.adapter import stimulus_of
from ..ports.wiring import ports_of
from ..sim.design import Design
from ..sim.states import state_registers

SELECT = Stream("s_mutant", True, {"data": 16})
"""One more input of the mutated design. A beat switches on the mutant of that number, from 1."""

# Only what synthesis would do anyway, so that few faults land in logic that is never built.
_FLATTEN = f"""\
read_rtlil core.il
hierarchy -top {TOP}
proc -norom
flatten -noscopeinfo
memory_collect
opt -nodffe -nosdff -fine
wreduce
opt -nodffe -nosdff -fast
write_rtlil flat.il
write_json flat.json
"""


class Mutant(NamedTuple):
    """One bit of one cell's port: inverted, stuck, or xor-ed with another bit of that port."""

    mode: str
    cell: str
    port: str
    bit: int
    other_bit: int | None = None
    wire: str = ""
    """The signal that the bit belongs to, if it has a name."""

    @classmethod
    def parse(cls, command: str) -> "Mutant":
        words = command.split()
        given = dict(zip(words[1::2], words[2::2], strict=True))
        return cls(
            given["-mode"],
            given["-cell"],
            given["-port"],
            int(given["-portbit"]),
            int(given["-ctrlbit"]) if "-ctrlbit" in given else None,
            f"{given['-wire']}[{given['-wirebit']}]" if "-wire" in given else "",
        )

    def command(self, number: int) -> str:
        other = "" if self.other_bit is None else f" -ctrlbit {self.other_bit}"
        return (
            f"mutate -ctrl mutant {SELECT.signals['data']} {number} -mode {self.mode} "
            f"-module {TOP} -cell {self.cell} -port {self.port} -portbit {self.bit}{other}"
        )

    def __str__(self) -> str:
        cell = self.cell.removeprefix("$flatten").replace("\\", "")
        other = "" if self.other_bit is None else f" with bit {self.other_bit}"
        return f"{self.mode} {cell} {self.port}[{self.bit}]{other} {self.wire}".rstrip()


def run_yosys(script: str, inputs: Mapping[str, str | Path], outputs: Sequence[str]) -> Path:
    """Run a Yosys script, and return the folder that holds its outputs."""
    return run_step(find_tool("yosys"), ["-s", "run.ys"], {**inputs, "run.ys": script}, outputs)


def initial_values(module: Mapping[str, Any]) -> dict[int | str, str]:
    """The power-on value of each net that has one, in a module from Yosys's ``write_json``."""
    return {
        bit: value
        for net in module["netnames"].values()
        for bit, value in zip(net["bits"], net["attributes"].get("init", "")[::-1], strict=False)
        if value != "x"
    }


class Netlist:
    """One configuration's core, or one ``block`` of it, flat, in cells as wide as its words."""

    def __init__(self, config: AnyConfig, block: Component | None = None) -> None:
        self._config = config
        core = {"core.il": to_rtlil(block or hardware_of(config).core(), TOP)}
        self._folder = run_yosys(_FLATTEN, core, ["flat.il", "flat.json"])

    @cached_property
    def module(self) -> Mapping[str, Any]:
        """The core's module, as Yosys's ``write_json`` describes it."""
        return json.loads((self._folder / "flat.json").read_text())["modules"][TOP]

    def draw(self, count: int, seed: int) -> list[Mutant]:
        """The first of Yosys's random mutants that change something and spare the clock."""
        listing = self._then([f"mutate -list {2 * count + 16} -seed {seed + 1} -o out"])
        return [*filter(self._is_fault, map(Mutant.parse, listing.splitlines()))][:count]

    def verilog(self, mutants: Sequence[Mutant]) -> str:
        """The module with one more input, ``mutant``, which switches on the one of that number."""
        commands = []
        for number, mutant in enumerate(mutants, 1):
            commands += [mutant.command(number), *self._restore_initial_value(mutant)]
        return self._then([*commands, "write_verilog -noattr -noparallelcase out"])

    def design(self, mutants: Sequence[Mutant]) -> Design:
        """The core with all these mutants switched off, and with :data:`SELECT`."""
        text = self.verilog(mutants)
        streams = stimulus_of(self._config).streams
        states = [
            each._replace(path=(TOP, ".".join(each.path)))
            for each in state_registers(hardware_of(self._config).core())
        ]
        text += _selector(streams)
        return Design((*streams, SELECT), text, top="selector", states=states, optimise="-O1")

    def _then(self, commands: Sequence[str]) -> str:
        script = "\n".join(["read_rtlil flat.il", *commands])
        made = run_yosys(script, {"flat.il": self._folder / "flat.il"}, ["out"])
        return (made / "out").read_text()

    def _restore_initial_value(self, mutant: Mutant) -> Iterator[str]:
        """The command that gives a register's bit its power-on value again, after ``mutate``.

        Yosys keeps that value on the wire, and ``mutate`` puts a new wire on the register. A reset
        is no cure: in its first cycle, a write strobe that starts high would spoil the pilots.
        """
        if mutant.port == "Q":
            bit = self.module["cells"][mutant.cell]["connections"]["Q"][mutant.bit]
            new_wire = f"c:{mutant.cell} %co:+[Q] w:$auto$mutate* %i a:init %d"
            yield f"setattr -set init 1'b{self._initial.get(bit, 'x')} {new_wire}"

    @cached_property
    def _initial(self) -> Mapping[int | str, str]:
        return initial_values(self.module)

    def _is_fault(self, mutant: Mutant) -> bool:
        cell = self.module["cells"][mutant.cell]
        bit = cell["connections"][mutant.port][mutant.bit]
        # A memory's constant pins stand for features that it does not have.
        unused = cell["type"] == "$mem_v2" and isinstance(bit, str)
        return not (mutant.port.endswith("CLK") or unused or mutant.mode == f"const{bit}")


def _selector(streams: Sequence[Stream]) -> str:
    ports = [("clk", True, 1), *ports_of((*streams, SELECT))]
    header = [f"{'input' if into else 'output'} [{width - 1}:0] {n}" for n, into, width in ports]
    shared = [f".{name}({name})" for name, _, _ in ports if not name.startswith(SELECT.name)]
    return f"""
module selector({", ".join(header)});
  reg [{SELECT.signals["data"] - 1}:0] mutant = 0;
  assign {SELECT.port("ready")} = 1;
  always @(posedge clk) if ({SELECT.port("valid")}) mutant <= {SELECT.port("data")};
  {TOP} {TOP}(.mutant(mutant), {", ".join(shared)});
endmodule
"""
