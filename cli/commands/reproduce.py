"""``sagesync reproduce``."""

import argparse
from pathlib import Path

from ..output import Outcome
from .simulate import add_runner_arguments, runner_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paper", nargs="?", type=str.lower, metavar="PAPER",
        help="pham, bharathi, salari, zarikoff or chiang (default: all)",
    )  # fmt: skip
    parser.add_argument("--quick", action="store_true", help="use an eighth of the frames")
    parser.add_argument("--frames", type=int, metavar="N", help="use N frames for every point")
    parser.add_argument("--seed", type=int, default=0)
    add_runner_arguments(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")


def run(args: argparse.Namespace) -> Outcome:
    from ...study.figures import reproduce
    from ...study.report.content import Figure, Table

    paper = None if args.paper == "all" else args.paper
    with runner_of(args) as runner:
        report = reproduce(
            paper, quick=args.quick, frames=args.frames, seed=args.seed, runner=runner
        )
        page = report.write(args.out)
    figures = [args.out / f"{item.name}.png" for item in report.items if isinstance(item, Figure)]
    tables = {item.name: item.rows for item in report.items if isinstance(item, Table)}
    # A claim that does not hold is a finding about the paper, not a failure of the command.
    return Outcome(
        {"report": page, "figures": figures, "targets": [], **tables},
        "\n".join([*report.summary, f"Wrote {len(figures)} figures and {page}."]),
    )
