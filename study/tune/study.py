"""The entry point of the schedule study, :func:`tune`, and its result."""

from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

from ...model import BasisConfig, Config
from ...model.cores import AnyConfig
from ...model.errors import InputError
from ...model.scoring import ON_BOUND_DB
from ...model.util.files import PathLike, make_folder
from ...model.util.settings import check_integer
from ..adapter import study_of
from ..report.report import Report
from ..runner.runner import Runner
from ..trials import describe, snr_grid
from .evaluator import CONFIRMATION_FACTOR, Evaluator, make_budget
from .page import tune_report
from .schedules import Tunable, worst_latency
from .search import shortest

CONFIG_FILE = "tuned.toml"
_SNR_DB = (20.0, 30.0, 40.0)
_LINKS, _LEAST_LINKS, _SAMPLES = 8192, 1024, 1 << 19


@dataclass(frozen=True, kw_only=True)
class TuneResult:
    """The shortest schedule found, and the evidence for it."""

    config: Tunable
    latency_cycles: int
    """The worst case of a frame with a search."""
    report: Report

    def write(self, folder: PathLike) -> Path:
        """Write the report and the configuration, and return the configuration's path."""
        from ...vectors import save_config

        self.report.write(folder)
        return save_config(self.config, make_folder(folder) / CONFIG_FILE)


def tune(
    config: AnyConfig,
    *,
    max_excess_db: float = ON_BOUND_DB,
    max_outliers: float | None = None,
    max_unconverged: float = 0.05,
    snr_db: Iterable[float] | float | None = None,
    frames: int | None = None,
    seed: int = 0,
    runner: Runner | None = None,
) -> TuneResult:
    """Search for the schedule with the least worst-case latency that is accurate on its scenario.

    Args:
        config: A configuration of the main core. Its search, block length, overlap, sweep limits
            and tolerance are changed. Or one of the basis core, for its bins and sweep limits; its
            excess and outliers then count from those of float with the same basis.
        max_excess_db: The most excess over the Cramér-Rao bound, of offset or gain, at any SNR.
        max_outliers: The share of links that may be outliers; 0.003, or 0.01 for the basis core.
        max_unconverged: The share of frames that the sweep limit may leave ``NOT_CONVERGED``.
        snr_db: By default 20, 30 and 40 dB; for the basis core 10, 20 and 30 dB.
        frames: At each SNR, for each candidate; a confirmation takes eight times as many.
        seed: With the configuration, decides every frame and so the result.
        runner: Where to run; by default on all cores, with no checkpoint.

    Raises:
        CheckError: No schedule meets the budget.
    """
    if not isinstance(config, Config | BasisConfig):
        raise InputError(f"{config.name} is of the OFDM core, which has no schedule to tune")
    is_main = isinstance(config, Config)
    outliers = (0.003 if is_main else 0.01) if max_outliers is None else max_outliers
    budget = make_budget(max_excess_db, outliers, max_unconverged)
    grid = snr_grid(config, _SNR_DB if is_main and snr_db is None else snr_db)
    links = config.transmitters
    usual = min(_LINKS // links, max(_SAMPLES // config.length, _LEAST_LINKS // links))
    usual = usual if is_main else _LEAST_LINKS // links
    frames = check_integer("frames", usual if frames is None else frames, 16, 10**9)
    study_of(config).check_core("tune")
    study_of(config).warn()
    with nullcontext(runner) if runner else Runner() as runner:
        evaluator = Evaluator(config, grid, frames, seed, runner)
        with evaluator.bar:
            confirmed = shortest(config, evaluator, budget)
    settings = {
        "budget": str(budget),
        "SNR (dB)": grid,
        "frames a candidate and SNR": frames,
        "frames a confirmation and SNR": CONFIRMATION_FACTOR * frames,
        "seed": seed,
    }
    tuned = confirmed[1].config
    report = tune_report(config, confirmed, evaluator, budget, settings | describe(config))
    return TuneResult(config=tuned, latency_cycles=worst_latency(tuned), report=report)
