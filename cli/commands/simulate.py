"""``sagesync simulate``, and the flags that all studies share."""

import argparse
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING

from ...model.cores import ENGINES
from ..options import add_config
from ..output import Outcome, table

if TYPE_CHECKING:
    from ...study import Runner

_MAX_SNRS = 1000


class _Unstated(int):
    """A default, which unlike the same number typed may give way to a slow scenario's."""


def snr_list(text: str) -> list[float]:
    """``20``, ``0,10,30``, ``0:40:5`` or a mixture. A range includes its end; its step is 5."""
    values: list[float] = []
    for part in text.split(","):
        try:
            numbers = [float(each) for each in part.split(":")]
        except ValueError:
            numbers = []
        if not 1 <= len(numbers) <= 3 or not all(map(math.isfinite, numbers)):
            raise argparse.ArgumentTypeError(
                f"{text!r} is not a list of SNRs: write 20, or 0,10,30, or FIRST:LAST:STEP"
            )
        first, last, step = (*numbers, 5.0)[:3] if numbers[1:] else (*numbers, *numbers, 1.0)
        if step == 0 or not 0 <= (last - first) / step < _MAX_SNRS:
            raise argparse.ArgumentTypeError(
                f"steps of {step:g} do not lead from {first:g} to {last:g} within {_MAX_SNRS} SNRs"
            )
        count = math.floor((last - first) / step + 1e-9) + 1
        values += [round(first + index * step, 9) for index in range(count)]
    return values


def add_snr_argument(parser: argparse.ArgumentParser) -> None:
    # Before Python 3.13 argparse takes "-5:20:5" for a flag, and has no public setting for that.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.add_argument(
        "--snr", type=snr_list, action="extend", metavar="FIRST:LAST:STEP",
        help="SNRs in dB, as a range or a list with commas (default 0:40:5 for the main core)",
    )  # fmt: skip


def add_runner_arguments(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="processes (default: one a core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def runner_of(args: argparse.Namespace) -> "Runner":
    """The runner that the flags ask for. It resumes from the output folder."""
    from ...study import Runner

    return Runner(workers=args.workers, scheduler=args.scheduler, checkpoint=args.out)


def add_study_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR",
        help="for the report; a study that was interrupted there is resumed",
    )  # fmt: skip
    add_snr_argument(parser)
    parser.add_argument("--seed", type=int, default=0)
    add_runner_arguments(parser)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_arguments(parser)
    parser.add_argument(
        "--frames", type=int, default=_Unstated(2000), metavar="N",
        help="at each SNR (default 2000; 200 of real links, and 50 with echoes)",
    )  # fmt: skip
    parser.add_argument(
        "--method", action="append", metavar="NAME",
        help="repeat it to compare methods (default: the configuration's)",
    )  # fmt: skip
    parser.add_argument(
        "--engine", action="append", choices=[each for each in ENGINES if each != "board"],
        help="repeat it to compare engines (default float)",
    )  # fmt: skip


def run(args: argparse.Namespace) -> Outcome:
    from ...study import Table, simulate
    from ...vectors import load_config

    config = load_config(args.config)
    with runner_of(args) as runner:
        report = simulate(
            config,
            snr_db=args.snr,
            frames=None if isinstance(args.frames, _Unstated) else args.frames,
            methods=args.method,
            engines=args.engine or ("float",),
            seed=args.seed,
            runner=runner,
        )
        page = report.write(args.out)
    results = report.table("results")
    tables = [table(*each.shown()) for each in report.items if isinstance(each, Table)]
    return Outcome(
        {"report": page, "results": results.rows},
        "\n".join(["\n\n".join(tables), "", *report.summary, f"Report: {page}"]),
    )
