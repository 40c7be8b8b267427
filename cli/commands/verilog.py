"""``sagesync verilog``."""

import argparse
import warnings
from pathlib import Path

from ..blocks import add_block, config_of, refuse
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
    add_block(parser)


def run(args: argparse.Namespace) -> Outcome:
    from ...hdl import export_block, export_core
    from ...model import Config, SagesyncWarning
    from ...model.sage.timing import untuned_notice

    config = config_of(args)
    if args.block is None:
        files = export_core(config, args.out, netlist=args.netlist, source=args.config)
        if isinstance(config, Config) and (notice := untuned_notice(config)):
            warnings.warn(notice, SagesyncWarning, stacklevel=1)
    else:
        refuse(args, "is for the whole core, not for a block", netlist=None)
        files = export_block(config, args.block, args.out, source=args.config)
    return Outcome(
        {**files, "top": files["verilog"].stem, "hardware_digest": config.hardware_digest},
        "\n".join(f"{role:<9} {path}" for role, path in files.items()),
    )
