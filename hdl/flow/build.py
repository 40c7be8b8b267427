"""A bitstream of the board design, with its logs and its report."""

import json
import math
import re
import subprocess
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...model.cores import AnyConfig
from ...model.errors import CheckError, InputError, SagesyncWarning
from ...model.util.files import PathLike, make_folder, write_atomic
from ...model.util.settings import check_integer, check_number
from ..adapter import Hardware, hardware_of
from ..board.design import LEAST_CLOCK_MHZ, BoardDesign, cycles_per_bit
from ..board.protocol import identity
from .boards import FAMILIES, Board, find_board
from .implement import Implementation, find_tools
from .report import CriticalPath, Resources, utilisation
from .tools import ToolFailure, find_program

REPORT_VERSION = 1

_NAMES = {"lut4": "LUT4", "ff": "flip-flops", "dsp": "DSP blocks", "bram": "block RAMs"}
# Fmax varies by a tenth with the seed, mostly by where the DSP blocks land. So above this share of
# the clock, another placement is worth its minutes.
_LUCK = 0.88
_SEEDS = (1, 2, 3, 4, 5)
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_LOADER_FAILURE = re.compile(r"\bFAIL\b|\bFail\s*$|^\s*Error\b|Verification failed")


@dataclass(frozen=True, kw_only=True)
class BuildReport:
    """What a build reached. The figures are nextpnr's, after routing, for the whole design."""

    configuration: str
    identity: str
    """What the board tells the host, in hexadecimal."""
    board: str
    seed: int
    clock_mhz: float
    """What the PLL makes: the stated clock, or the nearest above it."""
    tools: Mapping[str, str]
    bitstream: Path | None = None
    fmax_mhz: float | None = None
    resources: Resources | None = None
    available: Mapping[str, int] = field(default_factory=dict)
    critical_path: CriticalPath | None = None
    cached: bool = False
    """No tool had to run."""
    error: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The content of ``report.json``."""
        used = self.resources._asdict() if self.resources else dict.fromkeys(Resources._fields)
        plain = {key: value for key, value in vars(self).items() if key != "resources"}
        return {"version": REPORT_VERSION} | plain | used | {
            "bitstream": self.bitstream and str(self.bitstream),
            "critical_path": self.critical_path and self.critical_path.to_dict(),
        }  # fmt: skip

    def __str__(self) -> str:
        lines = [f"{self.configuration} on {self.board}, seed {self.seed}"]
        if self.resources:
            for key, used in self.resources._asdict().items():
                lines.append(f"  {_NAMES[key]:<13} {used:>6} of {self.available[key]}")
        if self.fmax_mhz:
            lines.append(f"  {'Fmax':<13} {self.fmax_mhz:6.1f} MHz, clock {self.clock_mhz:g} MHz")
            lines.append(f"  {'critical path':<13} {self.critical_path}")
        lines.append(f"  {'tools':<13} {', '.join(dict.fromkeys(self.tools.values()))}")
        return "\n".join(lines)


class BuildError(CheckError):
    """The design does not fit, misses its clock or stopped a tool. ``report`` has what is known."""

    def __init__(self, report: BuildReport) -> None:
        super().__init__(report.error)
        self.report = report

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.report,)


def build(
    config: AnyConfig,
    board: str,
    folder: PathLike,
    *,
    clock_mhz: float | None = None,
    seed: int | None = None,
    tools: str = "yowasp",
) -> BuildReport:
    """Build the core of ``config``, with its serial link and self-test, for ``board``.

    ``folder`` gets the bitstream, each tool's log and ``report.json``. A build that fails leaves
    the logs and the report, no bitstream, and raises :class:`BuildError`. ``tools`` is ``yowasp``
    or ``system``. Each step is cached by its inputs. Without a ``seed``, up to five are tried in
    turn while the clock is only narrowly missed.
    """
    target, hardware = find_board(board), hardware_of(config)
    seeds = _SEEDS if seed is None else (check_integer("seed", seed, 0, 2**31 - 1),)
    stated = check_number("the clock", config.clock_mhz if clock_mhz is None else clock_mhz, 1, 1e3)
    clock = target.pll(stated).mhz
    ratio, found = cycles_per_bit(clock), find_tools(target, tools)
    if clock > stated + 0.01:
        message = f"the PLL cannot make {stated:g} MHz, so the clock is {clock:g} MHz"
        warnings.warn(message, SagesyncWarning, stacklevel=2)
    out = make_folder(folder)
    steps = Implementation(BoardDesign(hardware, identity(config), ratio), target, clock, found)
    report = BuildReport(
        configuration=config.name,
        identity=identity(config).hex(),
        board=board,
        seed=seeds[0],
        clock_mhz=clock,
        tools={name: f"{name} {version(name)}" for name in ("sagesync", "amaranth")}
        | {name: tool.version for name, tool in steps.tools.items()},
    )
    logs: dict[str, str | bytes] = {}
    try:
        report = _implement(steps, report, hardware, seeds)
    except ToolFailure as failure:
        logs[failure.tool] = failure.log
        report = _explain(failure, steps, report, hardware, out)
    logs |= {name: path.read_bytes() for name, path in steps.logs.items()}
    return _publish(replace(report, cached=not steps.ran), logs, out)


def _best_seed(steps: Implementation, seeds: Sequence[int]) -> int:
    reached: dict[int, float] = {}
    for seed in seeds:
        reached[seed] = steps.place(seed).fmax_mhz
        if not _LUCK * steps.clock_mhz < max(reached.values()) < steps.clock_mhz:
            break
        if seed != seeds[-1]:
            message = f"seed {seed} reaches only {reached[seed]:.1f} MHz; trying the next"
            warnings.warn(message, SagesyncWarning, stacklevel=4)
    return max(reached, key=reached.__getitem__)


def _implement(
    steps: Implementation, report: BuildReport, hardware: Hardware, seeds: Sequence[int]
) -> BuildReport:
    seed = _best_seed(steps, seeds)
    placed = steps.place(seed)
    report = replace(report, seed=seed, **vars(placed))
    if placed.fmax_mhz >= report.clock_mhz:
        return replace(report, bitstream=steps.pack(report.seed))
    slower = suggested_clock(steps.board, placed.fmax_mhz)
    cures = [f"set `clock_mhz` (or --clock) to {slower:g}"] if slower else []
    if placed.fmax_mhz > _LUCK * report.clock_mhz:
        cures.append("try another --seed")
    cures.append(hardware.advice("timing"))
    return replace(
        report,
        error=f"timing is missed: {placed.fmax_mhz:.1f} MHz, not {report.clock_mhz:g}, on the path "
        f"{placed.critical_path}.\nTo close it, {', or '.join(cures)}",
    )


def suggested_clock(board: Board, fmax_mhz: float) -> float | None:
    """The fastest clock that the PLL makes and the link accepts, with 2% to spare on Fmax."""
    usable = [pll.mhz for pll in board.plls() if LEAST_CLOCK_MHZ <= pll.mhz <= 0.98 * fmax_mhz]
    return math.floor(100 * max(usable)) / 100 if usable else None


def _explain(
    failure: ToolFailure, steps: Implementation, report: BuildReport, hardware: Hardware, out: Path
) -> BuildReport:
    board = steps.board
    usage = utilisation(failure.log, board.family)
    short = [key for key, (used, most) in usage.items() if used > most]
    if not short:
        return replace(report, error=f"{failure}; see {out / f'{failure.tool}.log'}")
    needs = " and ".join(f"{usage[k][0]} {_NAMES[k]} (it has {usage[k][1]})" for k in short)
    cures = [f"use --board {board.larger}"] if board.larger else []
    cures += dict.fromkeys(map(hardware.advice, short))
    resources, available = steps.count(failure.log)
    return replace(
        report,
        resources=resources,
        available=available,
        error=f"the design does not fit the {board.name}: it needs {needs}.\n"
        f"To make it fit, {'; or '.join(cures)}",
    )


def _publish(report: BuildReport, logs: Mapping[str, str | bytes], out: Path) -> BuildReport:
    # Nothing of an earlier build may stand beside this report.
    for family in FAMILIES:
        stale = [f"sagesync.{family.bitstream}", f"{family.packer}.log", f"{family.placer}.log"]
        for name in stale:
            (out / name).unlink(missing_ok=True)
    for name, log in logs.items():
        write_atomic(out / f"{name}.log", log)
    if packed := report.bitstream:
        copy = write_atomic(out / f"sagesync{packed.suffix}", packed.read_bytes())
        report = replace(report, bitstream=copy)
    write_atomic(out / "report.json", json.dumps(report.to_dict(), indent=2) + "\n")
    if report.error:
        raise BuildError(report)
    return report


def find_loader() -> str:
    """The path of openFPGALoader."""
    return find_program("openFPGALoader", "install it (`apt-get install openfpgaloader`)")


def program(bitstream: PathLike, board: str) -> None:
    """Load ``bitstream`` with openFPGALoader: into a ULX3S's SRAM, or an iCEBreaker's flash."""
    target = find_board(board)
    if not Path(bitstream).is_file():
        raise InputError(f"there is no bitstream at {bitstream}")
    done = subprocess.run(
        [find_loader(), "--board", target.loader_name, Path(bitstream).absolute()],
        stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace", check=False,
    )  # fmt: skip
    lines = _COLOUR.sub("", done.stdout).strip().splitlines()
    if done.returncode:
        said = " ".join(lines[-2:])
        raise CheckError(f"openFPGALoader failed; is the {board} plugged in? It said: {said}")
    # It exits with 0 when an iCE40 does not raise CDONE, or its flash cannot be written.
    if failed := [line.strip() for line in lines if _LOADER_FAILURE.search(line)]:
        raise CheckError(
            f"the {board} did not take the bitstream; check that it is for this board, and load "
            f"it again. openFPGALoader said: {'; '.join(failed[:3])}"
        )
