"""``sagesync wordlength``."""

import argparse

from ..output import Outcome, table
from .simulate import add_study_arguments, runner_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_arguments(parser)
    parser.add_argument(
        "--max-loss", type=float, default=0.1, metavar="DB",
        help="the most that may be lost against float, at any SNR (default 0.1)",
    )  # fmt: skip
    parser.add_argument(
        "--max-outliers", type=float, default=0.001, metavar="SHARE",
        help="the share of links that may be outliers beyond float's (default 0.001)",
    )  # fmt: skip
    parser.add_argument(
        "--cost", choices=("bits", "resources"), default="bits",
        help="minimise the sum of all widths (default), or estimated FPGA resources",
    )  # fmt: skip
    parser.add_argument(
        "--headroom", type=float, default=3.0, metavar="DB",
        help="kept above the largest value seen when integer bits are dropped (default 3)",
    )  # fmt: skip
    parser.add_argument(
        "--frames", type=int, metavar="N",
        help="for each candidate and SNR (default: up to 8192 links); confirming takes 8 N",
    )  # fmt: skip
    parser.add_argument(
        "--synthesize", action="store_true", help="put Yosys's counts beside the estimates"
    )


def run(args: argparse.Namespace) -> Outcome:
    from ...study import wordlength
    from ...study.wordlength.study import CONFIG_FILE
    from ...vectors import load_config
    from ...vectors.writers.outputs import check_output

    config = load_config(args.config)
    check_output(args.out / CONFIG_FILE, [args.config])
    with runner_of(args) as runner:
        result = wordlength(
            config,
            max_loss_db=args.max_loss,
            max_outliers=args.max_outliers,
            snr_db=args.snr,
            cost=args.cost,
            headroom_db=args.headroom,
            frames=args.frames,
            synthesize=args.synthesize,
            seed=args.seed,
            runner=runner,
        )
        path, page = result.write(args.out), args.out / "report.html"
    designs = result.report.table("designs")
    widths = {point: each.width for point, each in result.config.formats.items()}
    lines = [
        table(*designs.shown()),
        "",
        "Widths: " + ", ".join(f"{point} {width}" for point, width in widths.items()),
        *result.report.summary,
        f"Configuration: {path}",
        f"Report: {page}",
    ]
    return Outcome(
        {
            "config": path,
            "loss_db": result.loss_db,
            "total_bits": result.total_bits,
            "uniform_total_bits": result.uniform_total_bits,
            "widths": widths,
            "designs": designs.rows,
            "report": page,
        },
        "\n".join(lines),
    )
