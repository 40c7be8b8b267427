"""``sagesync build``."""

import argparse
import sys
from pathlib import Path

from ..options import add_config
from ..output import Outcome

# Spelt out, since the flow's own lists would bring Amaranth into `--help`.
BOARDS = ("ulx3s-25f", "ulx3s-85f", "icebreaker")
_TOOLS = ("yowasp", "system")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument("--board", choices=BOARDS, required=True)
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR",
        help="folder for the bitstream, the logs and report.json",
    )  # fmt: skip
    parser.add_argument(
        "--clock", type=float, metavar="MHZ", help="the clock (default: the configuration's)"
    )
    parser.add_argument(
        "--seed", type=int, help="of the placement (default: the first of 1 to 5 that closes)"
    )
    parser.add_argument(
        "--tools", choices=_TOOLS, default="yowasp",
        help="take Yosys, nextpnr and the packer from the YoWASP packages (default) or from PATH",
    )  # fmt: skip
    parser.add_argument(
        "--program", action="store_true", help="then load the board with openFPGALoader"
    )


def run(args: argparse.Namespace) -> Outcome:
    from ...hdl import BuildError, build, program
    from ...hdl.flow.build import find_loader
    from ...vectors import load_config

    config = load_config(args.config)
    if args.program:
        find_loader()  # now, and not after minutes of routing
    try:
        report = build(
            config, args.board, args.out, clock_mhz=args.clock, seed=args.seed, tools=args.tools
        )
    except BuildError as error:
        print(f"sagesync: error: {error}", file=sys.stderr)
        return Outcome(error.report.to_dict(), str(error.report), passed=False)
    lines = [
        str(report),
        f"Wrote {report.bitstream}" + (" from the cache." if report.cached else "."),
    ]
    if args.program and report.bitstream:
        program(report.bitstream, args.board)
        lines.append("Loaded it. The green LED shows that the self-test passed.")
    return Outcome(report.to_dict(), "\n".join(lines))
