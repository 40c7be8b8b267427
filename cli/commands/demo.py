"""``sagesync demo``."""

import argparse
import sys
from pathlib import Path

from ..output import Outcome, table

_PRESET = "paper-2x1"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, default=Path("sagesync-demo"), metavar="DIR",
        help="for the plot and the report (default sagesync-demo)",
    )  # fmt: skip


def run(args: argparse.Namespace) -> Outcome:
    from ...model import preset
    from ...model.util.files import make_folder
    from ...study import demo

    make_folder(args.out)
    config = preset(_PRESET)
    print("A first run compiles the model and the Verilog: a minute or two.", file=sys.stderr)
    report = demo(config)
    page, plot = report.write(args.out), args.out / "demo.png"
    results, passed = report.table("results"), report.data["rtl_equals_fixed"]
    heading = (
        f"{config.name}: {config.transmitters} transmitters, pilots of {config.length} samples, "
        f"{results.rows[0]['frames']} frames at each SNR. SNR, excess and loss are in dB."
    )
    lines = [heading, "", table(*results.shown()), "", *report.summary]
    return Outcome(
        {"passed": passed, "plot": plot, "report": page, "results": results.rows},
        "\n".join([*lines, f"Plot: {plot}", f"Report: {page}"]),
        passed,
    )
