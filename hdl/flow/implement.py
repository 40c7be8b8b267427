"""Synthesis, and placing and routing, of any design on any of the boards."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring

from ...model.cores import AnyConfig
from ..adapter import hardware_of
from ..board.pins import BOARD_TOP, BoardPins
from ..verilog import TOP, ports_of, to_verilog
from .boards import Board, Family, Top, find_board
from .floorplan import floorplanned
from .report import CriticalPath, Resources, synthesis_resources, timing, utilisation
from .tools import Tool, find_tool, run_step

_STATISTICS = "tee -q -o stat.json stat -json"


def synthesize(
    design: AnyConfig | wiring.Component, board: str = "ulx3s-25f", *, tools: str = "yowasp"
) -> Resources:
    """What the exported core takes on a board's FPGA, by Yosys alone. Results are cached."""
    family = find_board(board).family
    folder = synthesize_verilog(to_verilog(_component(design), TOP), family, tools)
    return synthesis_resources(folder / "stat.json", family)


def synthesize_verilog(verilog: str, family: Family, tools: str = "yowasp") -> Path:
    """The folder with ``netlist.json`` and ``stat.json`` for the text of an exported core."""
    # Without its banner, so that a configuration's name is no reason to synthesise again.
    design = re.sub(r"\A(//.*\n)*", "", verilog)
    script = f"read_verilog core.v; {family.synthesis.format(top=TOP)}"
    return run_step(
        find_tool("yosys", tools),
        ["-l", "core.rpt", "-p", f"{script}; {_STATISTICS}; write_json netlist.json"],
        {"core.v": design},
        ["netlist.json", "stat.json"],
    )


def _component(design: AnyConfig | wiring.Component) -> wiring.Component:
    return design if isinstance(design, wiring.Component) else hardware_of(design).core()


def find_tools(board: Board, source: str = "yowasp") -> dict[str, Tool]:
    """The three tools that a board needs, by name."""
    names = ("yosys", board.family.placer, board.family.packer)
    return {name: find_tool(name, source) for name in names}


@dataclass(frozen=True)
class Placement:
    """A routed design."""

    resources: Resources
    available: dict[str, int]
    fmax_mhz: float
    critical_path: CriticalPath


@dataclass
class Implementation:
    """The steps that take ``design``, which has the board design's pins, to a bitstream.

    amaranth-boards supplies the pins and command lines. The steps are run here, one at a time, so
    that each is cached by its own inputs: another seed does not synthesise again.
    """

    design: BoardPins
    board: Board
    clock_mhz: float
    tools: Mapping[str, Tool]
    ran: list[str] = field(default_factory=list, init=False)
    """The tools whose results were not in the cache."""
    logs: dict[str, Path] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        plan = self.board.platform().prepare(
            Top(BOARD_TOP, self.board, self.board.pll(self.clock_mhz)),
            emit_src=False,
            verbose=True,
        )
        # Verilog, not RTLIL: it is what users export and what is simulated, and only there does
        # Yosys heed `no_rw_check` on a memory.
        self._files: dict[str, Any] = plan.files | {"design.v": to_verilog(self.design, BOARD_TOP)}
        commands = json.loads(self._files["build_top.json"])["commands"]
        self._arguments = {name: arguments for name, *arguments in commands}

    def synthesize(self) -> Path:
        """The folder with the netlist, ``top.json``."""
        synthesis = self.board.family.synthesis.format(top="top")
        script = ["read_verilog design.v", "read_rtlil top.il", synthesis, _STATISTICS]
        inputs = {name: self._files[name] for name in ("design.v", "top.il")}
        inputs["top.ys"] = "\n".join([*script, "write_json top.json", ""])
        return self._step("yosys", [], inputs, ["top.json", "stat.json"])

    def place(self, seed: int) -> Placement:
        routed = self._route(seed)
        return Placement(
            *self.count((routed / "tool.log").read_text(errors="replace")),
            *timing(json.loads((routed / "timing.json").read_text())),
        )

    def count(self, log: str) -> tuple[Resources, dict[str, int]]:
        """What is used and what is available, by nextpnr's ``log``."""
        usage = utilisation(log, self.board.family)
        # An iCE40 logic cell holds a LUT4 and a flip-flop, so only Yosys counts the flip-flops.
        counted = synthesis_resources(self.synthesize() / "stat.json", self.board.family)
        return (
            counted._replace(**{name: used for name, (used, _) in usage.items()}),
            {"ff": usage["lut4"][1]} | {name: most for name, (_, most) in usage.items()},
        )

    def pack(self, seed: int) -> Path:
        """The bitstream, in the cache."""
        family = self.board.family
        routed, bitstream = f"top.{family.routed}", f"top.{family.bitstream}"
        inputs = {routed: self._route(seed) / routed}
        return self._step(family.packer, [], inputs, [bitstream]) / bitstream

    def _route(self, seed: int) -> Path:
        family = self.board.family
        inputs = {n: text for n, text in self._files.items() if n.endswith((".lpf", ".pcf"))}
        # nextpnr derives the clock from the PLL's dividers where it can, and else takes --freq.
        options = ["--seed", str(seed), "--freq", f"{self.board.pll(self.clock_mhz).mhz:g}"]
        netlist = floorplanned(self.synthesize() / "top.json", self.board.dsp_rows)
        return self._step(
            family.placer,
            [*options, "--timing-allow-fail", "--report", "timing.json"],
            inputs | {"top.json": netlist},
            [f"top.{family.routed}", "timing.json"],
        )

    def _step(self, name: str, extra: list[str], inputs: dict[str, Any], made: list[str]) -> Path:
        arguments = [*self._arguments[name], *extra]
        folder = run_step(
            self.tools[name], arguments, inputs, made, on_run=lambda: self.ran.append(name)
        )
        self.logs[name] = folder / "tool.log"
        return folder


class _Probe(BoardPins):
    """Registers on every port of a component, chained to two pins so that none is optimised out."""

    def __init__(self, component: wiring.Component) -> None:
        super().__init__()
        self._component = component

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = self._component
        ports = ports_of(self._component)
        inputs = Cat(port.value for port in ports if port.is_input)
        outputs = Cat(port.value for port in ports if not port.is_input)
        feed = Signal(len(inputs), reset_less=True)
        drain = Signal(len(outputs), reset_less=True)
        m.d.sync += [feed.eq(Cat(self.rx, feed)), drain.eq((drain << 1) ^ outputs)]
        m.d.comb += [inputs.eq(feed), self.tx.eq(drain[-1])]
        return m


def place_bare(
    design: AnyConfig | wiring.Component,
    board: str = "ulx3s-25f",
    *,
    clock_mhz: float = 100.0,
    seed: int = 1,
) -> Placement:
    """Route a core or one block without the board design, to find its critical path.

    The counts include a flip-flop for each port bit and a LUT4 for each output bit.
    """
    target, probe = find_board(board), _Probe(_component(design))
    return Implementation(probe, target, clock_mhz, find_tools(target)).place(seed)
