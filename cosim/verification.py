"""Verilog against the model, the float reference and the bound."""

import itertools
import shlex
import shutil
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..model.errors import CheckError, InputError
from ..model.files import PathLike, atomic_path, make_folder
from ..model.progress import progress_bar
from ..model.settings import check_integer, check_number
from ..vectors.traffic import traffic_of
from .design import DEFAULT_TOP, Design, PortMap, design_of
from .harness import Harness, build_harness
from .lines import read_line_coverage
from .plan import BULK, COCOTB, Item, Plan
from .played import Played, play_in_bulk
from .results import Check, Verification
from .scripts import CocotbRunner
from .simulator import Simulator, check_simulator
from .tally import Tally

SNR_DB = (10.0, 20.0, 30.0)
MAX_LOSS_DB = 0.5
_WAVE_FRAMES = 4


def verify(
    config: Any,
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
        statistical: Judge by accuracy and the stream rules, not by equality with the model.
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
    plan = Plan(traffic_of(config), sim, seed, snr_db, design.states)
    only = None if case is None else plan.parse(case)

    words = ["sagesync", "verify", source or config.name, *_flags(design, plan)]
    words += ["--statistical"] * statistical + ["--patience", str(patience)] * bool(patience)
    words += ["--waves", *(["--out", str(out)] if folder else [])]
    result = Verification(name=config.name, simulator=sim, statistical=statistical, seed=seed)
    tally = Tally(result, plan, lambda item: shlex.join([*words, "--case", str(item)]))
    with tempfile.TemporaryDirectory(prefix="sagesync-") as scratch:
        run = _Run(config, design, plan, tally, patience or plan.traffic.patience, Path(scratch))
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
                _keep(Path(scratch) / COCOTB / name, folder)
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


def _keep(file: Path, folder: Path) -> Path:
    """Move a file to the output folder, where no older one of its name may stay in its place."""
    target = folder / file.name
    if file.exists():
        with atomic_path(target) as scratch:
            shutil.move(file, scratch)
    else:
        target.unlink(missing_ok=True)
    return target


@dataclass
class _Run:
    config: Any
    design: Design
    plan: Plan
    tally: Tally
    patience: int
    scratch: Path
    reset_states: set[tuple[int, int]] | None = field(default=None, init=False)

    @property
    def exact(self) -> bool:
        return not self.tally.result.statistical

    def play(self, only: Item | None, frames: int) -> None:
        on_verilator = self.plan.simulator == "verilator"
        in_bulk = only.runner == BULK if only else on_verilator or not self.exact
        with ThreadPoolExecutor(1) as background:
            if not only or only.runner == COCOTB:
                compiling = background.submit(self._cocotb, COCOTB)
                if in_bulk:
                    background.submit(build_harness, self.design)
                for number in itertools.count():
                    items = [only] if only else self.plan.cocotb_round(number)
                    self._play_in_cocotb(items, compiling.result)
                    if only or in_bulk or self.tally.first_failure:
                        break
                    if self.tally.result.frames >= frames:
                        break
                played = [] if only else self.plan.cases
                for case in played:
                    self.tally.skip(Item(COCOTB, case, 0), self._why_skipped())
        # The harness lives in this process, so it gets no design that has already hung.
        if in_bulk and not self.tally.faulted:
            self._play_in_bulk(only, frames)

    def _why_skipped(self) -> str:
        if self.tally.faulted:
            return "an earlier case stopped the simulation"
        return "this shape's frames are too long to play every case under cocotb"

    def _cocotb(self, name: str, *, waves: bool = False) -> CocotbRunner:
        simulator = Simulator(self.design, self.plan.simulator, self.scratch / name, waves=waves)
        return CocotbRunner(simulator, self.config, self.exact, self.patience)

    def _play_in_cocotb(self, items: Sequence[Item], compiled: Any) -> None:
        with progress_bar(len(items), "compiling", "case") as bar:
            twin = self.plan.traffic.twin(cover=True)
            scripts = [self.plan.prepare(item, twin) for item in items]
            runner: CocotbRunner = compiled()
            bar.set_description(runner.simulator.name, refresh=False)
            steps = [each.script.steps for each in scripts]
            played = runner.play(steps, on_progress=lambda done: bar.update(done - bar.n))
        if runner.simulator.coverage.exists():
            self.tally.result.lines = read_line_coverage(runner.simulator.coverage, self.design)
        for prepared, outcome in zip(scripts, played, strict=False):
            first = not outcome.passed and not self.tally.first_failure
            cause = ""
            if first and outcome.trace and runner.simulator.name == "verilator":
                cause = self._cocotb("unknowns").blame_unknowns(prepared.script.steps)
            self.tally.add(prepared, outcome, cause)

    def _bulk_items(self, frames: int) -> Any:
        plan, tally = self.plan, self.tally
        for number in itertools.count():
            short = tally.result.frames < frames or number == 0
            unsure = min(tally.trial_frames[case] for case in plan.trials) < plan.statistical_frames
            if (short and not tally.first_failure) or number == 0:
                yield from plan.bulk_round(number)
            elif unsure and not self.exact and not tally.first_failure:
                yield from (Item(BULK, case, number) for case in plan.trials)
            else:
                return

    def _play_in_bulk(self, only: Item | None, frames: int) -> None:
        traffic, result = self.plan.traffic, self.tally.result
        if not self.exact:
            frames_shown = result.frames + len(self.plan.trials) * self.plan.statistical_frames
        else:
            frames_shown = 0
        twin = traffic.twin(cover=True)
        with (
            Harness(self.design, patience=self.patience) as harness,
            progress_bar(max(frames, frames_shown), "bulk") as bar,
        ):
            for item in [only] if only else self._bulk_items(frames):
                prepared = self.plan.prepare(item, twin)
                played = play_in_bulk(harness, traffic, prepared.script.steps, exact=self.exact)
                self.tally.add(prepared, played)
                bar.update(min(result.frames, bar.total) - bar.n)
                if played.fault:
                    break
            self.reset_states = harness.reset_states

    def record(self, only: Item | None, folder: Path) -> Path:
        """Play one script again with waves: all of it in cocotb, a few frames of it in bulk."""
        failure = self.tally.first_failure
        item = only or (failure[0] if failure else self.plan.cocotb_round(0)[0])
        steps = self.plan.prepare(item, self.plan.traffic.twin(cover=True)).script.steps
        if item.runner == COCOTB:
            runner = self._cocotb("waves", waves=True)
            runner.play([steps])
            return _keep(runner.simulator.waves, folder)

        def play(**waves: Any) -> Played:
            with Harness(self.design, patience=self.patience, **waves) as harness:
                return play_in_bulk(harness, self.plan.traffic, steps, exact=self.exact)

        played, file = play(), self.scratch / "waves.vcd"
        span = _WAVE_FRAMES * self.plan.traffic.frame_cycles
        if played.score.mismatches:
            end = played.score.mismatches[0].cycle + 16
        else:
            end = played.last_cycle + 1
            span += self.patience if played.fault and played.fault.startswith("hang") else 0
        play(waves=file, wave_cycles=range(end - span, end))
        return _keep(file, folder)
