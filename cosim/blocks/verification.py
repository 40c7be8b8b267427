"""``verify_block``, which checks one block's RTL against the bit-accurate model."""

import shlex
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...model.blocks.ports import BlockPorts, block_ports
from ...model.cores import AnyConfig, command_argument
from ...model.errors import CheckError, InputError
from ...model.util.files import PathLike, make_folder
from ...model.util.settings import check_choice, check_integer
from ...vectors.blocks.stimulus import CORNER_FRAMES, BlockVectors, default_frames, draw_vectors
from ..ports.port_map import PortMap
from ..sim.faults import CompileError
from ..sim.simulator import Simulator, choose_simulator
from ..sim.sources import Sources, as_sources
from ..tb.jobs import run_job
from ..verify.regression import keep
from ..verify.results import Check
from .bench import Findings, Job
from .design import BlockDesign, block_design
from .results import BlockVerification

_WAVE_VECTORS = 4


def verify_block(
    config: AnyConfig,
    block: str,
    *,
    sim: str = "verilator",
    rtl: Sources | Sequence[PathLike] = (),
    top: str | None = None,
    ports: PortMap | None = None,
    latency: int | None = None,
    interval: int | None = None,
    tolerance: int = 0,
    hold: bool = False,
    frames: int | None = None,
    seed: int = 0,
    patience: int | None = None,
    case: str | None = None,
    waves: bool = False,
    out: PathLike | None = None,
    source: str | None = None,
) -> BlockVerification:
    """Check one block. A design that fails gives a result that says why, not an error.

    Args:
        config: A configuration of the main core.
        block: One of ``fixed.BLOCKS``.
        rtl: Your own files, as for ``verify``, to check in place of sagesync's block.
        top: Their top module. By default it is the only one, or else ``sagesync_<block>``.
        latency: The cycles to the result. Without it they follow ``out_valid``, or are found.
        interval: Start an operation every so many cycles, and not only after the last result.
        tolerance: The error allowed in each result, in LSBs.
        hold: Keep the operands until the next operation. Otherwise noise follows them.
        frames: Play at least so many vectors. By default they are those of ``vectors --block``.
        patience: The longest latency that is waited for.
        case: Play only the vectors of this case.
        waves: Record the first vector that fails, or else the first few, in ``out``.

    The other arguments are those of ``verify``.
    """
    described, sources, names = block_ports(config, block), as_sources(rtl), ports or PortMap()
    sim = choose_simulator(sim, sources)
    options = {"latency": latency, "interval": interval, "frames": frames, "patience": patience}
    for key, least in (("latency", 0), ("interval", described.beats_in), ("frames", 1)):
        check_integer(key, least if options[key] is None else options[key], least, 1_000_000)
    check_integer("patience", 1 if patience is None else patience, 1, 10_000_000)
    check_integer("the tolerance", tolerance, 0, 1 << 62)
    if waves and out is None:
        raise InputError("waves need an output folder")
    if not sources.files and (interval or described.cycles) < described.cycles:
        raise InputError(
            f"sagesync's {block} takes one operation at a time, so its interval is at least "
            f"{described.cycles} cycles"
        )
    folder = None if out is None else make_folder(out)
    vectors = _enough_vectors(described, frames or 1, seed)
    if case is not None:
        check_choice("the case", case, dict.fromkeys(vectors.cases))
    result = BlockVerification(
        name=config.name, simulator=sim, statistical=False, seed=seed, block=block,
        tolerance=tolerance,
    )  # fmt: skip
    with tempfile.TemporaryDirectory(prefix="sagesync-") as scratch:
        try:
            design = block_design(described, sources, top, names)
            job = Job(
                block=described, pins=design.pins, vectors=vectors,
                chosen=[k for k, each in enumerate(vectors.cases) if case in (None, each)],
                latency=described.latency if latency is None and design.verilog else latency,
                timeout=max(patience or described.timeout, latency or 0), interval=interval,
                tolerance=tolerance, hold=hold,
            )  # fmt: skip
            simulator = Simulator(design, sim, Path(scratch))
            result.checks.append(Check("compile", "passed"))
            (found,) = play(simulator, job)
            result.add(job, found)
            if waves and folder:
                result.waves = keep(_record(design, sim, job, found, Path(scratch)), folder)
        except CheckError as error:
            stage = "compile" if isinstance(error, CompileError) else "run"
            result.checks.append(Check(stage, "failed", str(error)))
        if not result.passed:
            given = {"sim": sim, "seed": seed, "top": top, "case": case, "out": out, **options}
            given |= {"method": None if described.config.expanded else described.config.method}
            words = ["sagesync", "verify", command_argument(config, source), "--block", block]
            words += [f"--{key}={value}" for key, value in given.items() if value is not None]
            words += [f"--tolerance={tolerance}"] * bool(tolerance) + ["--hold"] * hold
            result.replay = shlex.join([*words, *sources.flags(), *names.flags(), "--waves"])
        if folder:
            keep(Path(scratch) / "cocotb.log", folder)
            result.write_junit(folder / "junit.xml")
    return result


def play(simulator: Simulator, job: Job) -> list[Findings]:
    return run_job(simulator, f"{__package__}.suite", job)


def _enough_vectors(block: BlockPorts, least: int, seed: int) -> BlockVectors:
    vectors, scale = draw_vectors(block, seed=seed), 1
    while len(vectors) < least:
        scale = scale * least // len(vectors) + 1
        sizes = {"frames": scale * default_frames(block), "corner_frames": scale * CORNER_FRAMES}
        vectors = draw_vectors(block, **sizes, seed=seed)
    return vectors


def _record(design: BlockDesign, sim: str, job: Job, found: Findings, scratch: Path) -> Path:
    """The waves of a few vectors that end with the first wrong one, or of the failed resets."""
    score, chosen = found.score, job.chosen
    end = chosen.index(min(score.wrong)) + 1 if score.wrong else _WAVE_VECTORS
    end = len(score.compared) + 1 if score.fault and not score.wrong else end
    brief = replace(
        job, chosen=chosen[max(end - _WAVE_VECTORS, 0) : end], latency=found.latency,
        resets=bool(found.resets and not found.resets.passed), explain=False,
    )  # fmt: skip
    simulator = Simulator(design, sim, scratch / "waves", waves=True)
    play(simulator, brief)
    return simulator.waves
