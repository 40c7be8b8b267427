"""A synthesised netlist as Verilog that simulates with no library."""

from pathlib import Path

from ..rendering import render
from ..verilog import TOP, comment
from .boards import ECP5, Family, find_board
from .implement import synthesize_verilog
from .tools import find_tool, run_step


def netlist_verilog(verilog: str, board: str) -> str:
    """An exported core as Yosys maps it to the cells of a board's FPGA, for simulation.

    Its module and ports stay the same. Each cell is replaced by its model.
    """
    family = find_board(board).family
    netlist = synthesize_verilog(verilog, family) / "netlist.json"
    header = f"For simulation only: {TOP} after synth_{family.name}, with models for its cells."
    return comment(header) + _simulation_model(netlist, TOP, family)


def _simulation_model(netlist: Path, top: str, family: Family) -> str:
    """Verilog for the module ``top`` of a Yosys JSON netlist."""
    script = [
        "read_json netlist.json",
        # The netlist brings empty shells of the cells, which would hide their models.
        "delete =A:blackbox =A:whitebox",
        family.models,
        "delete =A:blackbox",
        "setattr -mod -unset whitebox -unset keep_hierarchy =*",
        f"hierarchy -top {top}",
        "proc; flatten; opt_expr -mux_bool; opt_clean -purge; memory_collect",
        # An iCE40 ROM is left with a write port at an undefined address, which Verilator refuses.
        *(["setundef -zero"] if family is not ECP5 else []),
        # Nets bit by bit, or a simulator sees loops through buses that have none.
        "splitnets; opt_clean -purge; rename -hide; rename -enumerate -pattern n%",
        "write_verilog -noattr model.v",
    ]
    inputs = {"netlist.json": netlist}
    folder = run_step(find_tool("yosys"), ["-p", "; ".join(script)], inputs, ["model.v"])
    body = (folder / "model.v").read_text().partition("\n")[2]
    return body + (render("ecp5_cells", {}) if family is ECP5 else "")
