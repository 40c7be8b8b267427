"""The options that choose one block of the main core, and say how it is checked."""

import argparse
import math
from collections import Counter
from typing import TYPE_CHECKING

from .output import table

if TYPE_CHECKING:
    from ..cosim import BlockVerification
    from ..model.cores import AnyConfig

BLOCK_CHECKS = {"latency": None, "interval": None, "tolerance": 0, "hold": False}
"""The options of ``verify`` that only a block takes, with their defaults."""
_BINS_SHOWN = 7


def add_block(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("one block of the main core")
    group.add_argument(
        "--block", metavar="NAME",
        help="correlator, newton, divider, nco, canceller or search, in place of the whole core",
    )  # fmt: skip
    group.add_argument(
        "--method", metavar="NAME", help="the block's: px-sage or sage-ecm (default: CONFIG's)"
    )
    return group


def add_block_checks(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add(
        "--latency", type=int, metavar="CYCLES",
        help="its fixed latency (default: follow out_valid, or find the latency if there is none)",
    )  # fmt: skip
    add(
        "--interval", type=int, metavar="CYCLES",
        help="start an operation so often, to test a pipeline (default: after each result)",
    )  # fmt: skip
    add("--tolerance", type=int, default=0, metavar="LSB", help="the error allowed (default 0)")
    add("--hold", action="store_true", help="keep the operands until the next operation")


def histogram_table(result: "BlockVerification") -> list[str]:
    """The commonest errors of each result, or nothing if all words are exact."""
    totals = sum(map(Counter, result.histogram.values()), Counter[str]())
    if set(totals) <= {"0"}:
        return []
    common = (label for label, _ in totals.most_common(_BINS_SHOWN))
    shown = sorted(common, key=lambda label: math.inf if label == "X" else int(label))
    rows = []
    for port, bins in result.histogram.items():
        counts = [bins.get(label, 0) for label in shown]
        rows.append((port, *counts, sum(bins.values()) - sum(counts), result.max_error[port]))
    return [table(("error in LSB", *shown, "other", "largest"), rows), ""]


def config_of(args: argparse.Namespace) -> "AnyConfig":
    """``CONFIG``, with the method that a block is asked for in."""
    from ..model import Config
    from ..model.blocks.ports import main_core_only
    from ..vectors import load_config

    config = load_config(args.config)
    if args.block is None:
        refuse(args, "needs --block", method=None)
    if args.method is None:
        return config
    return Config.from_dict({"method": args.method}, base=main_core_only(config, "separate blocks"))


def refuse(args: argparse.Namespace, reason: str, **defaults: object) -> None:
    """Refuse any of these options that was given, since it would have no effect."""
    from ..model.errors import InputError

    for key, default in defaults.items():
        if getattr(args, key) != default:
            raise InputError(f"--{key.replace('_', '-')} {reason}")
