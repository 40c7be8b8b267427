"""The options that choose one block of the main core."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..model.cores import AnyConfig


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
