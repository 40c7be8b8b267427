"""Analyses VHDL with GHDL.

The design is simulated as VHDL. GHDL can also write it as Verilog, which the bulk harness would run
far faster, but Debian 12's GHDL 2.0 then loses the sign in ``shift_right`` and in a division.
"""

import re
import shutil
import subprocess
import tempfile
from collections import UserDict
from collections.abc import Mapping, Sequence
from pathlib import Path

from ...model.errors import MissingToolError
from ..ports.wiring import DesignPort, Direction
from .faults import CompileError
from .sources import Sources

# Until the first reset every signal is 'U', and numeric_std would warn of each.
RUN_OPTIONS = ("--ieee-asserts=disable", "--assert-level=error")
_MESSAGE_LINES = 12
_DIRECTIONS: dict[str, Direction] = {"in": "input", "out": "output", "buffer": "output"}


def check_ghdl() -> None:
    if not shutil.which("ghdl"):
        raise MissingToolError("VHDL needs GHDL: `apt-get install ghdl` or `brew install ghdl`")


def options(folder: Path) -> list[str]:
    """The options of every command on the library in ``folder``."""
    return ["--std=08", "-frelaxed", "-fsynopsys", "-Wno-hide", f"--workdir={folder}"]


def analyse(files: Sequence[Path], top: str, folder: Path) -> None:
    """Make a library in ``folder`` of ``top`` and whatever it needs."""
    check_ghdl()
    _ghdl("-i", files, folder)
    _ghdl("-m", [top], folder)


class _Ports(UserDict[str, DesignPort]):
    """Ports by name, in any case, as VHDL has it."""

    def __contains__(self, key: object) -> bool:
        return str(key).lower() in self.data

    def __missing__(self, key: str) -> DesignPort:
        return self.data[key.lower()]


def entity_ports(sources: Sources, top: str) -> Mapping[str, DesignPort]:
    """The ports of the entity ``top``."""
    # GHDL cannot set a real generic from its command line. A width hardly ever depends on one.
    generics = [f"-g{k}={v}" for k, v in sources.parameters.items() if not isinstance(v, float)]
    with tempfile.TemporaryDirectory(prefix="sagesync-") as scratch:
        folder = Path(scratch)
        analyse(sources.paths, top, folder)
        probe = ["--disp-tree=port", "--stop-time=0ns", f"--vcd={folder / 'ports.vcd'}"]
        tree = _ghdl("-r", [top, *generics, *probe, *RUN_OPTIONS], folder)
        waves = (folder / "ports.vcd").read_text(errors="replace")
    scope = waves.partition(f"$scope module {top.lower()} $end")[2].partition("$scope")[0]
    vectors = {
        name: (int(width), min(map(int, re.findall(r"-?\d+", bounds)), default=0))
        for width, name, bounds in re.findall(r"\$var (?:reg|integer) (\d+) \S+ (\w+)(\S*)", scope)
    }
    return _Ports(
        (name, DesignPort(_DIRECTIONS.get(mode, "inout"), *vectors.get(name, (0, 0))))
        for name, mode in re.findall(r"(?m)^[+`]-(\w+) \[port (\w+)\]", tree)
    )


def _ghdl(command: str, arguments: Sequence[str | Path], folder: Path) -> str:
    done = subprocess.run(
        ["ghdl", command, *options(folder), *arguments],
        capture_output=True, encoding="utf-8", errors="replace", check=False,
    )  # fmt: skip
    if done.returncode:
        messages = done.stderr + "".join(re.findall(r"(?m)^.*(?:error|failure).*\n", done.stdout))
        cure = "\nName the entity with --top." * ("cannot find entity" in messages)
        shown = "\n".join(messages.splitlines()[:_MESSAGE_LINES])
        raise CompileError(f"GHDL cannot compile the design:\n{shown}{cure}")
    return done.stdout
