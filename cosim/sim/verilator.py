"""Compiles Verilog and C++ to a shared library or a program, cached by content.

The compiler is called directly, not through Verilator's makefiles: those cannot build under a path
with a space, and compile the run-time library again for every design.
"""

import os
import platform
import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from filelock import FileLock

from ...model.errors import MissingToolError
from ...model.util.files import cache_folder
from ...model.util.settings import digest_of
from ..ports.verilog import literal
from ..ports.wiring import DesignPort
from .faults import CompileError
from .installation import find_verilator
from .sources import Sources

_OWN_RUNTIME = Path(__file__).with_name("runtime.cpp")
_VERILATE = ("--cc", "--prefix", "Vtop", "-O3", "--no-timing", "-Wno-fatal", "-Wno-style")
_COMPILE = ("-std=c++17", "-fPIC", "-pthread", "-w", "-fno-semantic-interposition")
_DEFINES = ("-DVERILATOR=1", "-DVM_SC=0", "-DVM_TIMING=0", "-DVM_TRACE_FST=0")
_MESSAGE_LINES = 12


@dataclass(frozen=True, kw_only=True)
class Build:
    """One design and the C++ around it. The model's class is ``Vtop``."""

    top: str
    texts: Mapping[str, str]
    """Verilog, Verilator control files, C++ and headers, by file name."""
    sources: Sources = field(default_factory=Sources)
    """Verilog that stays where it is, so that it finds what it includes."""
    options: Sequence[str] = ()
    """More of Verilator's options."""
    link: Sequence[str] = ()
    program: str | None = None
    """The name of the executable; without one, a shared library is made."""
    optimise: str = "-O1"
    """The C++ optimisation. At ``-O2`` the cores run no faster, and compile more slowly."""
    review: Callable[[str], None] = field(default=lambda _messages: None)
    """A function that sees Verilator's messages first, and may raise."""


def build_library(verilog: str, top: str, cpp: Path) -> Path:
    """A shared library of the design and one C++ file, which includes ``Vtop.h``."""
    texts = {"design.v": verilog, "main.cpp": cpp.read_text()}
    return build(Build(top=top, texts=texts, options=("--x-assign", "fast")))


def build(job: Build) -> Path:
    """Build the job, or find it in the cache. Several processes may call this at once."""
    inputs = {
        "job": [job.top, job.texts, job.options, job.link, job.program, job.optimise],
        "files": _preprocessed(job) if job.sources.files else "",
    }
    return _cached(inputs, job.program or "design.so", lambda scratch: _make(job, scratch))


def module_ports(sources: Sources, top: str) -> dict[str, DesignPort]:
    """The ports of the module ``top``, from the C++ class that Verilator makes of it."""
    job = Build(top=top, texts={}, sources=sources)
    settings = [f"-G{name}={literal(value)}" for name, value in sources.parameters.items()]
    with tempfile.TemporaryDirectory(prefix="sagesync-") as scratch:
        options = ["--timescale", "1ns/1ps", "--Mdir", ".", "--top-module", top, *settings]
        try:
            _verilator([*_VERILATE, *options], job, Path(scratch))
        except CompileError as error:
            cure = "\nName the module with --top." * ("--top-module" in str(error))
            raise CompileError(f"{error}{cure}") from None
        members = (
            (Path(scratch) / "Vtop.h").read_text().partition("// PORTS")[2].split("// CELLS")[0]
        )
    ports = {name: DesignPort("inout", 0) for name in re.findall(r"&(\w+)", members)}
    for kind, name, high, low in re.findall(r"VL_(IN|OUT)[\dW]*\(&(\w+),(-?\d+),(-?\d+)", members):
        direction = "input" if kind == "IN" else "output"
        ports[name] = DesignPort(direction, int(high) - int(low) + 1, int(low))
    return {_verilog_name(name): port for name, port in ports.items()}


def _verilog_name(member: str) -> str:
    """Undo Verilator's escapes: ``__SYM__`` marks a C++ keyword, and ``__0`` a character's code."""
    name = member.removeprefix("__SYM__")
    return re.sub(r"__0([0-9A-Fa-f]{2})", lambda code: chr(int(code[1], 16)), name)


def first_lines(messages: str) -> str:
    """The start of a tool's complaint, less Verilator's pointers to its manual."""
    lines = [line for line in messages.splitlines() if line.strip() and "... " not in line]
    first = next((n for n, line in enumerate(lines) if "error" in line.lower()), 0)
    return "\n".join(lines[first : first + _MESSAGE_LINES])


def _cached(inputs: Mapping[str, object], name: str, make: Callable[[Path], Path]) -> Path:
    key = digest_of({"tools": _tools(), **inputs})[:32]
    root = cache_folder("verilator")
    target = root / key / name
    if not target.exists():
        with FileLock(root / f"{key}.lock"):
            if not target.exists():
                with tempfile.TemporaryDirectory(dir=root, prefix="build-") as scratch:
                    made = make(Path(scratch))
                    target.parent.mkdir(exist_ok=True)
                    made.replace(target)
    return target


def _compiler() -> list[str]:
    chosen = os.environ.get("CXX")
    for command in [shlex.split(chosen)] if chosen else (["c++"], ["g++"], ["clang++"]):
        if shutil.which(command[0]):
            return command
    raise MissingToolError(
        f"Verilator needs a C++ compiler, and {chosen or 'c++'} was not found: "
        "`apt-get install g++` or `xcode-select --install`, or set CXX"
    )


@cache
def _tools() -> list[object]:
    """The tools' share of a cache key. The compiler is left out, as any one gives the same."""
    flags = [_VERILATE, _COMPILE, _DEFINES]
    return [find_verilator().version, platform.machine(), flags, _OWN_RUNTIME.read_text()]


def _verilator(arguments: Sequence[str], job: Build, folder: Path | None) -> tuple[str, str]:
    """Run Verilator, and return its standard output and its messages."""
    arguments = [*job.sources.preprocessor_options, *arguments, *map(str, job.sources.paths)]
    done = subprocess.run(
        [find_verilator().program, *arguments],
        cwd=folder, env=os.environ | find_verilator().environment,
        capture_output=True, encoding="utf-8", errors="replace", check=False,
    )  # fmt: skip
    job.review(done.stderr)
    if done.returncode:
        raise CompileError(f"Verilator cannot compile the design:\n{first_lines(done.stderr)}")
    return done.stdout, done.stderr


def _preprocessed(job: Build) -> str:
    return _verilator(["-E"], job, None)[0]


def _compile(arguments: Sequence[str | Path], folder: Path) -> None:
    done = subprocess.run(
        [*_compiler(), *arguments],
        cwd=folder, capture_output=True, encoding="utf-8", errors="replace", check=False,
    )  # fmt: skip
    if done.returncode:
        raise CompileError(f"the C++ compiler failed:\n{first_lines(done.stderr)}")


def _object(source: Path, flags: Sequence[str], folder: Path) -> Path:
    include = find_verilator().root / "include"
    made = folder / f"{source.stem}.o"
    paths = ["-I.", f"-I{include}", f"-I{include / 'vltstd'}"]
    _compile([*_COMPILE, *_DEFINES, *paths, *flags, "-c", source, "-o", made], folder)
    return made


def _runtime_object(name: str, job: Build) -> Path:
    own = name == "verilated" and not job.program
    source = _OWN_RUNTIME if own else find_verilator().root / "include" / f"{name}.cpp"
    # Only `verilated` itself is entered on every cycle.
    flags = ["-O1" if name == "verilated" else "-O0", *_time_flags(job)]
    inputs = {"runtime": [source.name, flags]}
    return _cached(inputs, f"{name}.o", lambda scratch: _object(source, flags, scratch))


def _time_flags(job: Build) -> list[str]:
    # cocotb's main program keeps the time itself, in sc_time_stamp().
    return [] if job.program else ["-DVL_TIME_CONTEXT"]


def _make(job: Build, folder: Path) -> Path:
    _compiler()
    for name, text in job.texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    design = [name for name in job.texts if name.endswith((".v", ".vlt"))]
    _verilator(
        [*_VERILATE, "--Mdir", ".", "--top-module", job.top, *job.options, *design], job, folder
    )

    listing = (folder / "Vtop_classes.mk").read_text().replace("\\\n", " ")
    lists = {name: words.split() for name, words in re.findall(r"(?m)^(VM_\w+) \+?=(.*)$", listing)}
    switches = [f"-D{name}={lists[name][0]}" for name in ("VM_COVERAGE", "VM_TRACE")]
    own = [name.removesuffix(".cpp") for name in job.texts if name.endswith(".cpp")]
    units = {
        "all_fast": (job.optimise, lists["VM_CLASSES_FAST"] + lists["VM_SUPPORT_FAST"] + own),
        "all_slow": ("-O0", lists["VM_CLASSES_SLOW"] + lists["VM_SUPPORT_SLOW"]),
    }

    def unit(name: str) -> Path:
        level, members = units[name]
        source = folder / f"{name}.cpp"
        source.write_text("".join(f'#include "{member}.cpp"\n' for member in members))
        return _object(source, [level, *switches, *_time_flags(job)], folder)

    runtime = lists["VM_GLOBAL_FAST"] + lists["VM_GLOBAL_SLOW"]
    with ThreadPoolExecutor(max(os.cpu_count() or 1, 2)) as pool:
        jobs = [pool.submit(unit, name) for name in units]
        jobs += [pool.submit(_runtime_object, name, job) for name in runtime]
        objects = [each.result() for each in jobs]
    kind = [] if job.program else ["-shared"]
    _compile([*kind, "-pthread", *objects, *job.link, "-o", "linked"], folder)
    return folder / "linked"
