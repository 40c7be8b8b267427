"""Compiles a design for cocotb on Verilator, Icarus or GHDL, and runs test modules on it."""

import contextlib
import os
import shutil
import sys
import xml.etree.ElementTree as ET
from collections.abc import Iterator, Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path

from ...model.errors import InputError, MissingToolError
from ...model.util.files import write_atomic
from ...model.util.settings import check_choice
from ..ports.wiring import WRAPPER
from . import ghdl
from .design import Design
from .faults import CompileError
from .installation import find_verilator
from .sources import Sources
from .verilator import Build, build, first_lines

SIMULATORS = ("verilator", "icarus", "ghdl")
_TIMESCALE = ("1ns", "1ps")
# Only the wrapper's ports are visible to cocotb, which leaves Verilator free to optimise the rest.
_VISIBLE = f'`verilator_config\npublic_flat_rw -module "{WRAPPER}" -var "*"\n'
_UNKNOWNS = {"zeros": 0, "ones": 1, "random": 2}


def choose_simulator(name: str, sources: Sources) -> str:
    """The simulator that runs these sources: GHDL for VHDL, and otherwise the one named."""
    if check_choice("the simulator", name, SIMULATORS) == "ghdl" and not sources.is_vhdl:
        raise InputError("GHDL simulates only VHDL, which --rtl gives as .vhd files")
    name = "ghdl" if sources.is_vhdl else name
    check_simulator(name)
    return name


def check_simulator(name: str) -> None:
    if not (find_spec("cocotb") and find_spec("cocotbext")):
        raise MissingToolError(
            "cocotb is missing: `pip install 'cocotb>=2.1,<3' cocotbext-axi`, which on ARM Linux "
            "needs a C++ compiler and Python's headers"
        )
    from find_libpython import find_libpython

    check_choice("the simulator", name, SIMULATORS)
    if name == "verilator":
        find_verilator()
    if name == "ghdl":
        ghdl.check_ghdl()
    if name == "icarus" and not (shutil.which("iverilog") and shutil.which("vvp")):
        raise MissingToolError(
            "Icarus is missing: `apt-get install iverilog` or `brew install icarus-verilog`, "
            "or use --sim verilator"
        )
    if not (os.environ.get("LIBPYTHON_LOC") or find_libpython()):
        raise MissingToolError(
            "cocotb needs Python as a shared library, and this one has none: "
            "`apt-get install libpython3-dev`, or build Python with --enable-shared"
        )


class Simulator:
    """A compiled design. Its top is a wrapper with the documented port names.

    Logs, results and Verilator's ``coverage.dat`` go to ``folder``.
    """

    def __init__(
        self,
        design: Design,
        name: str,
        folder: Path,
        *,
        waves: bool = False,
        optimise: str = "-O0",
        visible: Sequence[str] = (),
    ) -> None:
        """Compile the design, by default unoptimised, since Python limits the speed anyway.

        Verilator shows a test the inner signals whose names are in ``visible``, and no others.
        """
        from cocotb_tools.runner import get_runner

        name = choose_simulator(name, design.sources)
        self.name, self._waves, self._optimise = name, waves, optimise
        self._visible = "".join(f'public_flat_rd -module "*" -var "{n}"\n' for n in visible)
        self.folder = folder = folder.absolute()
        folder.mkdir(parents=True, exist_ok=True)
        self.log, self.coverage = folder / "cocotb.log", folder / "coverage.dat"
        self.waves = folder / ("waves.fst" if name == "icarus" else "waves.vcd")
        self._runner = get_runner(name)
        self._runner.log.disabled = True
        compilers = {"verilator": self._verilate, "icarus": self._compile, "ghdl": self._analyse}
        self._built = compilers[name](design)

    def _verilate(self, design: Design) -> Path:
        from cocotb_tools import config

        main = config.share_dir / "lib" / "verilator" / "verilator.cpp"
        libraries = config.libs_dir
        options = ["--vpi", "--timescale", "/".join(_TIMESCALE), "--x-assign", "unique"]
        job = Build(
            top=WRAPPER,
            texts={
                "visible.vlt": _VISIBLE + self._visible,
                **design.texts(),
                "main.cpp": main.read_text(),
            },
            sources=design.sources,
            options=[*options, "--trace-vcd" if self._waves else "--coverage-line"],
            link=[f"-Wl,-rpath,{libraries}", f"-L{libraries}", "-lcocotbvpi_verilator"],
            program=WRAPPER,
            optimise=self._optimise,
            review=design.review,
        )
        return build(job).parent

    def _compile(self, design: Design) -> Path:
        from cocotb_tools.runner import Verilog

        built = self.folder / "icarus"
        written = [write_atomic(built / name, text) for name, text in design.texts().items()]
        sources = [*design.sources.paths, *written]
        failed = False
        try:
            self._runner.build(
                sources=[Verilog(source) for source in sources],
                build_args=design.sources.preprocessor_options,
                hdl_toplevel=WRAPPER, build_dir=built, timescale=_TIMESCALE,
                always=True, waves=self._waves, log_file=self.log,
            )  # fmt: skip
        except RuntimeError:
            failed = True
        messages = self.log.read_text(errors="replace")
        design.review(messages)
        if failed:
            raise CompileError(f"Icarus cannot compile the design:\n{first_lines(messages)}")
        return built

    def _analyse(self, design: Design) -> Path:
        built = self.folder / "ghdl"
        written = [write_atomic(built / name, text) for name, text in design.texts().items()]
        ghdl.analyse([*design.sources.paths, *written], WRAPPER, built)
        return built

    def run(
        self,
        module: str,
        *,
        search: Path | None = None,
        environment: Mapping[str, str] | None = None,
        unknowns: str = "random",
    ) -> dict[str, str | None]:
        """Run the tests of ``module``, which may lie in ``search``. Returns each one's failure.

        That is empty if the simulator died. Verilator has no X, and ``unknowns`` stands in for it.
        """
        results = self.folder / "results.xml"
        options, language = [], "verilog"
        if self.name == "verilator":
            # Registers follow the mode, but an assigned X is always random and follows the seed.
            mode = _UNKNOWNS[unknowns]
            arguments = [f"+verilator+rand+reset+{mode}", f"+verilator+seed+{mode + 1}"]
            arguments += [f"+verilator+coverage+file+{self.coverage}"]
            arguments += ["--trace-file", str(self.waves)]
        elif self.name == "icarus":
            # Without -n, $stop and Ctrl-C leave Icarus at a prompt that nobody sees.
            options, arguments = ["-n"], [f"+dumpfile_path={self.waves}"]
        else:
            options, language = ghdl.options(self._built), "vhdl"
            arguments = [*ghdl.RUN_OPTIONS, *[f"--vcd={self.waves}"] * self._waves]
        # The runner exits on a failure under pytest and not otherwise, so only its file is trusted.
        with contextlib.suppress(RuntimeError, SystemExit), _importable(search):
            self._runner.test(
                module, WRAPPER, hdl_toplevel_lang=language, hdl_toplevel_library="work",
                seed=0, plusargs=arguments,
                extra_env={"PYTHONWARNINGS": "ignore::DeprecationWarning", **(environment or {})},
                build_dir=self._built, results_xml=str(results), log_file=self.log,
                waves=self._waves and language == "verilog", test_args=options,
                test_dir=Path.cwd(),  # where a design's $readmemh files are looked for
            )  # fmt: skip
        try:
            return {
                case.attrib["name"]: _failure(case) for case in ET.parse(results).iter("testcase")
            }
        except (OSError, ET.ParseError):
            return {}

    def log_tail(self, lines: int = 8) -> str:
        text = self.log.read_text(errors="replace") if self.log.exists() else ""
        return "\n".join(text.splitlines()[-lines:])


def _failure(case: ET.Element) -> str | None:
    for element in case:
        if element.tag in ("failure", "error"):
            return element.get("message") or element.get("error_msg") or "failed"
    return None


@contextlib.contextmanager
def _importable(folder: Path | None) -> Iterator[None]:
    """Put a folder on ``sys.path``, which is the only path that the simulator is given."""
    added = [str(folder)] if folder else []
    sys.path[:0] = added
    try:
        yield
    finally:
        for each in added:
            sys.path.remove(each)
