"""``sagesync verilog``."""

import argparse
from pathlib import Path

from ..options import add_config
from ..output import Outcome
from .build import BOARDS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR",
        help="folder for the Verilog, FuseSoC file, lint waivers, C header and datasheet",
    )  # fmt: skip
    parser.add_argument(
        "--netlist", choices=BOARDS, metavar="BOARD",
        help="also synthesise for this board's FPGA and write the netlist, for `verify --rtl`",
    )  # fmt: skip


def run(args: argparse.Namespace) -> Outcome:
    from ...hdl import export_core
    from ...vectors import load_config

    config = load_config(args.config)
    files = export_core(config, args.out, netlist=args.netlist, source=args.config)
    return Outcome(
        {**files, "top": "sagesync_core", "hardware_digest": config.hardware_digest},
        "\n".join(f"{role:<9} {path}" for role, path in files.items()),
    )
