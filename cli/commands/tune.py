"""``sagesync tune``."""

import argparse

from ..output import Outcome, table
from .simulate import add_study_arguments, runner_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_arguments(parser)
    parser.add_argument(
        "--max-excess", type=float, default=0.3, metavar="DB",
        help="the most excess over the Cramér-Rao bound, at any SNR (default 0.3)",
    )  # fmt: skip
    parser.add_argument(
        "--max-outliers", type=float, metavar="SHARE",
        help="the share of links that may be outliers (default 0.003; 0.01 for the basis core)",
    )  # fmt: skip
    parser.add_argument(
        "--max-unconverged", type=float, default=0.05, metavar="SHARE",
        help="the share of frames that may be flagged as not converged (default 0.05)",
    )  # fmt: skip
    parser.add_argument(
        "--frames", type=int, metavar="N",
        help="for each candidate and SNR (default: up to 8192 links); confirming takes 8 N",
    )  # fmt: skip


def run(args: argparse.Namespace) -> Outcome:
    from ...study import tune
    from ...study.tune.study import CONFIG_FILE
    from ...vectors import load_config
    from ...vectors.writers.outputs import check_output

    config = load_config(args.config)
    check_output(args.out / CONFIG_FILE, [args.config])
    with runner_of(args) as runner:
        result = tune(
            config,
            max_excess_db=args.max_excess,
            max_outliers=args.max_outliers,
            max_unconverged=args.max_unconverged,
            snr_db=args.snr,
            frames=args.frames,
            seed=args.seed,
            runner=runner,
        )
    path, page = result.write(args.out), args.out / "report.html"
    schedules = result.report.table("schedules")
    lines = [table(*schedules.shown()), "", *result.report.summary]
    return Outcome(
        {"config": path, "latency_cycles": result.latency_cycles}
        | {"schedules": schedules.rows, "report": page},
        "\n".join([*lines, f"Configuration: {path}", f"Report: {page}"]),
    )
