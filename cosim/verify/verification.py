"""Verilog against the model, the float reference and the bound."""

import shlex
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ...model.cores import AnyConfig
from ...model.errors import CheckError, InputError
from ...model.util.files import PathLike, make_folder
from ...model.util.settings import check_integer, check_number
from ...vectors.adapter import stimulus_of
from ..sim.design import DEFAULT_TOP, Design, PortMap, design_of
from ..sim.simulator import check_simulator
from .regression import Campaign, keep
from .results import Check, Verification
from .schedule import COCOTB, Plan
from .tally import Tally

SNR_DB = (10.0, 20.0, 30.0)
MAX_LOSS_DB = 0.5


def verify(
    config: AnyConfig,
    *,
    sim: str = "verilator",
    rtl: Sequence[PathLike] = (),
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
        config: The configuration of either core.
        sim: ``verilator`` or ``icarus``, for cocotb. With Verilator the bulk harness follows.
        rtl: Your own Verilog files, to check in place of sagesync's core.
        top: Their top module.
        ports: Their port names and reset polarity, where those differ.
        statistical: Evaluator by accuracy and the stream rules, not by equality with the model.
        frames: Play at least so many. By default the number suits the shape and the simulator.
        snr_db: Where accuracy is measured.
        max_loss_db: The loss against the float reference that is allowed there.
        patience: So many cycles without a transfer are a hang.
        case: Play only this script, as a failure's message names it.
        waves: Record the first script that fails, or else the first of all, in ``out``.
        out: A folder for ``junit.xml``, the simulator's log and ``coverage.dat``.
        source: The preset or file that ``config`` came from, for the command that replays.
    """
    check_simulator(sim)
    check_integer("the seed", seed, 0, (1 << 63) - 1)
    check_number("the allowed loss", max_loss_db, 0, 100)
    for name, count in (("frames", frames), ("patience", patience)):
        check_integer(name, 1 if count is None else count, 1, 1 << 40)
    snr_db = [check_number("an SNR", each, -50, 150) for each in snr_db]
    if not snr_db or (waves and out is None):
        raise InputError("waves need an output folder" if snr_db else "give at least one SNR")
    folder = None if out is None else make_folder(out)
    design = design_of(config, rtl, top, ports, watch_states=True)
    plan = Plan(stimulus_of(config), sim, seed, snr_db, design.states)
    only = None if case is None else plan.parse(case)

    words = ["sagesync", "verify", source or config.name, *_flags(design, plan)]
    words += ["--statistical"] * statistical + ["--patience", str(patience)] * bool(patience)
    words += ["--waves", *(["--out", str(out)] if folder else [])]
    result = Verification(name=config.name, simulator=sim, statistical=statistical, seed=seed)
    tally = Tally(result, plan, lambda item: shlex.join([*words, "--case", str(item)]))
    with tempfile.TemporaryDirectory(prefix="sagesync-") as scratch:
        run = Campaign(
            config, design, plan, tally, patience or plan.traffic.patience, Path(scratch)
        )
        try:
            run.play(only, frames or plan.default_frames)
            result.checks.append(Check("compile", "passed"))
            tally.finish(max_loss_db, run.reset_states)
            if waves and folder:
                result.waves = run.record(only, folder)
        except CheckError as error:
            result.checks.append(Check("compile", "failed", str(error)))
        if folder:
            for name in ("cocotb.log", "coverage.dat"):
                keep(Path(scratch) / COCOTB / name, folder)
            result.write_junit(folder / "junit.xml")
    return result


def _flags(design: Design, plan: Plan) -> list[str]:
    """The options that, with a script's name, reproduce it."""
    snr_db = tuple(plan.trials.values())
    pairs = [("--sim", plan.simulator), ("--seed", plan.seed)]
    pairs += [("--rtl", path) for path in design.files]
    pairs += [("--top", design.top)] * (design.top != DEFAULT_TOP)
    pairs += [("--port", f"{ours}={theirs}") for ours, theirs in design.ports.names.items()]
    pairs += [("--tie", f"{name}={value}") for name, value in design.ports.ties.items()]
    flags = [str(word) for pair in pairs for word in pair]
    flags += ["--snr=" + ",".join(f"{each:g}" for each in snr_db)] * (snr_db != SNR_DB)
    return flags + ["--reset-active-low"] * design.ports.reset_active_low
