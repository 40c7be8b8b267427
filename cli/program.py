"""Dispatch to the commands, and the rules for exit status that they share.

A command is a module with ``add_arguments(parser)`` and ``run(args) -> Outcome``. It imports the
library inside ``run``, so that ``--help`` answers at once.
"""

import argparse
import contextlib
import importlib
import os
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version

from .output import to_json

_COMMANDS = {
    "demo": "run float, fixed-point and RTL on a simulated scenario",
    "estimate": "estimate offsets and channels in a recording, from known pilots",
    "ofdm": "list the OFDM packets of a recording with their offsets",
    "inspect": "show how a recording is understood",
    "pilots": "write named waveforms, or design pilots that an offset range keeps apart",
    "simulate": "measure accuracy against SNR by Monte Carlo",
    "reproduce": "draw the figures of the papers",
    "tune": "find the shortest schedule that keeps the accuracy",
    "wordlength": "find the cheapest formats within a loss budget",
    "vectors": "write stimulus and expected words for a testbench",
    "verilog": "export the core",
    "verify": "check Verilog against the model, under cocotb",
    "build": "build a bitstream for a board",
}


def _parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sagesync",
        description="Joint carrier-offset and channel estimation, from float to bitstream.",
    )
    parser.add_argument("--version", action="version", version=f"sagesync {version('sagesync')}")
    shared = argparse.ArgumentParser(add_help=False)
    for each, default in ((parser, False), (shared, argparse.SUPPRESS)):
        each.add_argument(
            "--json", action="store_true", default=default, help="print one JSON document"
        )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    chosen = next((word for word in argv if not word.startswith("-")), None)
    for name, summary in _COMMANDS.items():
        # No abbreviations: a flag added later must not change what a script means.
        command = commands.add_parser(
            name, help=summary, description=summary, parents=[shared], allow_abbrev=False
        )
        if name == chosen:
            module = importlib.import_module(f".commands.{name}", __package__)
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _show_warning(message: Warning | str, *_where: object, **_more: object) -> None:
    print(f"sagesync: warning: {message}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Returns 0 when done, 1 when a check failed, 2 for bad usage or input."""
    argv = sys.argv[1:] if argv is None else argv
    args = _parser(argv).parse_args(argv)
    from ..model.errors import CheckError, SagesyncError

    try:
        # Whatever a library prints while it works must not end up in the JSON.
        with warnings.catch_warnings(), contextlib.redirect_stdout(sys.stderr):
            warnings.showwarning = _show_warning
            outcome = args.run(args)
        print(to_json(outcome.document) if args.json else outcome.text, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (SagesyncError, OSError, MemoryError) as error:
        message = str(error) or "out of memory"
        print(f"sagesync: error: {message}", file=sys.stderr)
        if args.json:
            print(to_json({"error": message}))
        return 1 if isinstance(error, CheckError) else 2
    except KeyboardInterrupt:
        print("sagesync: interrupted", file=sys.stderr)
        return 130
    return 0 if outcome.passed else 1
