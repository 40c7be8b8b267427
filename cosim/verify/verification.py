"""``verify``, which checks Verilog against the model, the float reference and the CRB."""

import shlex
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ...model.cores import AnyConfig, command_argument
from ...model.errors import CheckError, InputError
from ...model.sage.config import Config
from ...model.util.files import PathLike, make_folder
from ...model.util.settings import check_integer, check_number
from ..ports.port_map import PortMap
from ..sim.design import DEFAULT_TOP, Design, design_of, mapped_design
from ..sim.faults import CompileError
from ..sim.simulator import choose_simulator
from ..sim.sources import Sources, as_sources
from ..trace.diagnosis import diagnose, has_our_names
from .mapped_schedule import MappedSchedule
from .regression import Regression, keep
from .results import Check, Verification
from .schedule import COCOTB, SNR_DB, Schedule

MAX_LOSS_DB = 0.5


def verify(
    config: AnyConfig,
    *,
    sim: str = "verilator",
    rtl: Sources | Sequence[PathLike] = (),
    top: str = DEFAULT_TOP,
    ports: PortMap | None = None,
    statistical: bool = False,
    frames: int | None = None,
    seed: int = 0,
    snr_db: Sequence[float] = SNR_DB,
    max_loss_db: float = MAX_LOSS_DB,
    patience: int | None = None,
    case: str | None = None,
    waves: bool = False,
    out: PathLike | None = None,
    source: str | None = None,
) -> Verification:
    """Check a core's Verilog. A design that fails gives a result that says why, not an error.

    Args:
        config: The configuration of any core.
        sim: ``verilator`` or ``icarus``, for cocotb. With Verilator the bulk harness follows.
        rtl: Your own files, or ``Sources`` with their include folders, macros and parameters, to
            check in place of sagesync's core. VHDL runs in GHDL, whatever ``sim`` says.
        top: Their top module.
        ports: Their port names and reset polarity, where those differ. A map that describes
            ports of the design's own, from ``PortMap.load``, implies ``statistical``.
        statistical: Judge by accuracy and the stream rules, not by equality with the model.
        frames: Play at least so many. By default the number suits the shape and the simulator.
        snr_db: Where accuracy is measured.
        max_loss_db: The loss against the float reference that is allowed there.
        patience: The timeout: this many cycles without a transfer are a hang.
        case: Play only this sequence, as a failure's message names it.
        waves: Record the first sequence that fails, or else the first of all, in ``out``.
        out: A folder for ``junit.xml``, the simulator's log and ``coverage.dat``.
        source: The preset or file that ``config`` came from, for the command that replays.
    """
    sim = choose_simulator(sim, as_sources(rtl))
    check_integer("the seed", seed, 0, (1 << 63) - 1)
    check_number("the allowed loss", max_loss_db, 0, 100)
    for name, count in (("frames", frames), ("patience", patience)):
        check_integer(name, 1 if count is None else count, 1, 1 << 40)
    snr_db = [check_number("an SNR", each, -50, 150) for each in snr_db]
    if not snr_db or (waves and out is None):
        raise InputError("waves need an output folder" if snr_db else "give at least one SNR")
    folder = None if out is None else make_folder(out)
    try:
        design, schedule = _plan(
            config, as_sources(rtl), top, ports, sim, seed, snr_db, statistical
        )
    except CompileError as error:
        result = Verification(name=config.name, simulator=sim, statistical=True, seed=seed)
        result.checks.append(Check("compile", "failed", str(error)))
        return _filed(result, folder)
    only = None if case is None else schedule.parse(case)

    words = ["sagesync", "verify", command_argument(config, source), *_flags(design, schedule)]
    words += ["--statistical"] * statistical + ["--patience", str(patience)] * bool(patience)
    words += ["--waves", *(["--out", str(out)] if folder else [])]
    regression = Regression(
        design, schedule, timeout=patience,
        replay=lambda name: shlex.join([*words, "--case", str(name)]),
    )  # fmt: skip
    result = regression.result
    with tempfile.TemporaryDirectory(prefix="sagesync-") as scratch:
        try:
            regression.run(only, frames or schedule.default_frames, Path(scratch))
            _diagnose(config, design, schedule, regression, Path(scratch) / "trace")
            if waves and folder:
                result.waves = regression.record(only, Path(scratch), folder)
        except CompileError as error:
            result.checks.append(Check("compile", "failed", str(error)))
        except CheckError as error:
            result.checks += [Check("compile", "passed"), Check("run", "failed", str(error))]
        else:
            result.checks.append(Check("compile", "passed"))
        if result.checks[0].status == "passed" or result.frames:
            regression.finish(max_loss_db, whole=only is None)
        return _filed(result, folder, Path(scratch) / COCOTB)


def _plan(
    config: AnyConfig,
    sources: Sources,
    top: str,
    ports: PortMap | None,
    sim: str,
    seed: int,
    snr_db: Sequence[float],
    statistical: bool,
) -> tuple[Design, Schedule]:
    if not (ports and ports.interface):
        design = design_of(config, sources, top, ports, watch_states=True)
        return design, Schedule(config, sim, seed, snr_db, design.states, statistical=statistical)
    if not isinstance(config, Config):
        raise InputError("a port map with [samples] needs a configuration of the main core")
    design = mapped_design(sources, top, ports, ports.interface)
    assert design.layout
    return design, MappedSchedule(config, design.layout, sim, seed, snr_db)


def _diagnose(
    config: AnyConfig, design: Design, schedule: Schedule, regression: Regression, folder: Path
) -> None:
    """If the first failure is a wrong word, look inside the design for where it began."""
    result, failure = regression.result, regression.failure
    if result.statistical or not (failure and result.first_mismatches):
        return
    first = result.first_mismatches[0]
    wrong_word = failure.symptom == str(first) and first.expected is not None
    if wrong_word and isinstance(config, Config) and has_our_names(design):
        steps = schedule.prepare(failure.name).sequence.steps
        result.diagnosis = diagnose(config, design, schedule.simulator, steps, first, folder)


def _filed(result: Verification, folder: Path | None, logs: Path | None = None) -> Verification:
    """``result``, once ``folder`` holds its files and none of an earlier run's."""
    if folder:
        for name in ("cocotb.log", "coverage.dat"):
            if logs:
                keep(logs / name, folder)
            else:
                (folder / name).unlink(missing_ok=True)
        result.write_junit(folder / "junit.xml")
    return result


def _flags(design: Design, schedule: Schedule) -> list[str]:
    """The options that, with a sequence's name, reproduce it."""
    snr_db = tuple(schedule.trials.values())
    pairs = [("--sim", schedule.simulator), ("--seed", schedule.seed)]
    pairs += [("--top", design.top)] * (design.top != DEFAULT_TOP)
    flags = [str(word) for pair in pairs for word in pair]
    flags += ["--snr=" + ",".join(f"{each:g}" for each in snr_db)] * (snr_db != SNR_DB)
    return flags + design.sources.flags() + design.ports.flags()
