"""The entry point of the word-length study, :func:`wordlength`, and its result."""

from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

from ...model.cores import AnyConfig
from ...model.util.files import PathLike, make_folder
from ...model.util.progress import progress_bar
from ...model.util.settings import check_choice, check_integer, check_number
from ..adapter import study_of
from ..report.report import Report
from ..runner.runner import Runner
from ..trials import describe, snr_grid
from .cost import Costs
from .evaluator import CONFIRMATION_FACTOR, Budget, Evaluator, FrameSet, worst_loss
from .moves import total_bits
from .page import WordlengthPage
from .search import search

CONFIG_FILE = "wordlength.toml"
COSTS = ("bits", "resources")
_LINKS, _LEAST_LINKS, _SAMPLES = 8192, 2048, 1 << 19


@dataclass(frozen=True, kw_only=True)
class WordlengthResult:
    """The cheapest formats found, and the evidence for them."""

    config: AnyConfig
    loss_db: float
    """The worst loss over SNRs and quantities, on frames that the search had not seen."""
    total_bits: int
    uniform_config: AnyConfig | None
    """The narrowest core with one width for all points that meets the same budget, if any does."""
    uniform_total_bits: int | None
    report: Report

    def write(self, folder: PathLike) -> Path:
        """Write the report and the configuration, and return the configuration's path."""
        from ...vectors import save_config

        self.report.write(folder)
        return save_config(self.config, make_folder(folder) / CONFIG_FILE)


def wordlength(
    config: AnyConfig,
    *,
    max_loss_db: float = 0.1,
    max_outliers: float = 0.001,
    snr_db: Iterable[float] | float | None = None,
    cost: str = "bits",
    headroom_db: float = 3.0,
    frames: int | None = None,
    synthesize: bool = False,
    seed: int = 0,
    runner: Runner | None = None,
) -> WordlengthResult:
    """Search for the cheapest formats that keep a core within a loss budget on its scenario.

    Args:
        config: The configuration of any core. Only its formats are changed.
        max_loss_db: The most that offset or gain may lose against float, at any of the SNRs.
        max_outliers: The share of links that may be outliers beyond float's.
        snr_db: By default 0 to 40 dB in steps of 5 for the main core.
        cost: ``bits`` for the sum of all widths, or ``resources`` for estimated FPGA resources.
        headroom_db: What is kept above the largest value seen, when integer bits are dropped.
        frames: At each SNR, for each candidate; a confirmation takes eight times as many.
        synthesize: Put Yosys's counts beside the estimates.
        seed: With the configuration, decides every frame and so the result.
        runner: Where to run; by default on all cores, with no checkpoint.

    Raises:
        CheckError: No formats meet the budget.
    """
    study_of(config).check_core("a word-length search")
    budget = Budget(loss_db=max_loss_db, outliers=max_outliers)
    grid = snr_grid(config, snr_db)
    check_choice("cost", cost, COSTS)
    check_number("the headroom in dB", headroom_db, 0, 100)
    frames = _default_frames(config) if frames is None else frames
    check_integer("frames", frames, 16, 10**9)
    screened = tuple(sorted({grid[0], grid[len(grid) // 2], grid[-1]}))
    with (
        nullcontext(runner) if runner else Runner() as runner,
        progress_bar(None, "", "candidate") as bar,
    ):
        costs = Costs(cost, runner)
        evaluator = Evaluator(config, budget, FrameSet(0, frames, screened), seed, runner, bar)
        found = search(config, evaluator, costs, snr_db=grid, headroom_db=headroom_db)
        evaluator.stage("synthesis" if synthesize else "resources")
        page = WordlengthPage(found, budget, costs, synthesize=synthesize)
        settings = {
            "loss budget (dB)": max_loss_db,
            "extra outliers": max_outliers,
            "cost": cost,
            "SNR (dB)": grid,
            "SNR of the search (dB)": screened,
            "headroom (dB)": headroom_db,
            "frames a candidate and SNR": frames,
            "frames a confirmation and SNR": CONFIRMATION_FACTOR * frames,
            "candidates measured": evaluator.candidates,
            "seed": seed,
        }
        report = page.report(settings | describe(config))
    return WordlengthResult(
        config=found.chosen.config,
        loss_db=worst_loss(found.chosen.tallies)[0],
        total_bits=total_bits(found.chosen.config),
        uniform_config=found.uniform and found.uniform.config,
        uniform_total_bits=total_bits(found.uniform.config) if found.uniform else None,
        report=report,
    )


def _default_frames(config: AnyConfig) -> int:
    """The frames that resolve a tenth of the budget, or fewer if frames are long or slow."""
    core = study_of(config)
    links = core.links
    affordable = max(_SAMPLES // core.samples, _LEAST_LINKS // links) // core.cost
    return min(_LINKS // links, affordable)
