"""``sagesync verify``."""

import argparse
import textwrap
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..blocks import BLOCK_CHECKS, add_block, add_block_checks, config_of, histogram_table, refuse
from ..options import add_config
from ..output import Outcome, table
from ..sources import add_sources, name_and_value, sources_of
from .simulate import snr_list

if TYPE_CHECKING:
    from ...cosim import PortMap, Verification

_WAVES_FOLDER = Path("sagesync-verify")
_FAILURES_SHOWN = 4
_TOP, _SNR_DB, _MAX_LOSS_DB = "sagesync_core", "10,20,30", 0.5
_NOT_OFFERED = ("case.", "results.")


def _tie(text: str) -> tuple[str, int]:
    name, value = name_and_value(text)
    try:
        return name, int(value, 0)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{value!r} is not a number like 1 or 0xff") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    add = parser.add_argument
    add(
        "--sim", choices=("verilator", "icarus", "ghdl"), default="verilator",
        help="default: verilator; VHDL always runs in ghdl",
    )  # fmt: skip
    add("--frames", type=int, metavar="N", help="play at least N (default: by shape and simulator)")
    add("--seed", type=int, default=0)
    add("--case", metavar="NAME", help="play one sequence only, as a failure names it")
    add(
        "--waves",
        action="store_true",
        help="record the first sequence that fails, or else the first",
    )
    add(
        "--out", type=Path, metavar="DIR",
        help=f"folder for report.html, junit.xml and waves (with --waves, default {_WAVES_FOLDER})",
    )  # fmt: skip

    own = parser.add_argument_group("your own RTL")
    add_sources(own)
    add = own.add_argument
    add("--top", default=_TOP, metavar="NAME", help=f"default: {_TOP}, or a block's only module")
    add(
        "--port-map", type=Path, metavar="FILE",
        help="a TOML file that describes an estimator with ports of its own",
    )  # fmt: skip
    add(
        "--port", type=name_and_value, action="append", default=[], metavar="OURS=YOURS",
        help="rename a port (clk=aclk) or a stream's prefix (m_axis=result)",
    )  # fmt: skip
    add("--reset-active-low", action="store_true")
    add(
        "--tie", type=_tie, action="append", default=[], metavar="PORT=VALUE",
        help="hold a further input at a constant",
    )  # fmt: skip
    add("--patience", type=int, metavar="CYCLES", help="the timeout for a transfer")

    add = parser.add_argument_group("accuracy").add_argument
    add(
        "--statistical", action="store_true",
        help="judge a different implementation by its accuracy, not by equal bits",
    )  # fmt: skip
    add("--snr", type=snr_list, default=_SNR_DB, metavar="DB,DB", help=f"default: {_SNR_DB}")
    add(
        "--max-loss",
        type=float,
        default=_MAX_LOSS_DB,
        metavar="DB",
        help=f"against float (default {_MAX_LOSS_DB})",
    )
    add_block_checks(add_block(parser))


def run(args: argparse.Namespace) -> Outcome:
    from ...cosim import BlockVerification, verify, verify_block

    out = args.out or (_WAVES_FOLDER if args.waves else None)
    check = verify if args.block is None else verify_block
    result = check(
        config_of(args),
        sim=args.sim,
        rtl=sources_of(args),
        ports=_port_map(args),
        frames=args.frames,
        seed=args.seed,
        patience=args.patience,
        case=args.case,
        waves=args.waves,
        out=out,
        source=args.config,
        **_options(args),
    )
    files = {"report": None, "junit": None}
    if out:
        from ...study import verification_report

        files = {"report": verification_report(result).write(out), "junit": out / "junit.xml"}
    written = [f"{key}: {path}" for key, path in {**files, "waves": result.waves}.items() if path]
    errors = histogram_table(result) if isinstance(result, BlockVerification) else []
    text = "\n".join([*errors, *_details(result), *written, *result.summary()])
    return Outcome(result.to_dict() | files, text, result.passed)


def _options(args: argparse.Namespace) -> dict[str, Any]:
    """The arguments in which the check of a core and that of a block differ."""
    if args.block is None:
        refuse(args, "needs --block", **BLOCK_CHECKS)
        accuracy = {"statistical": args.statistical, "snr_db": args.snr}
        return {"top": args.top, "max_loss_db": args.max_loss, **accuracy}
    reason = "is for a whole estimator; a block takes --tolerance"
    refuse(args, reason, statistical=False, snr=snr_list(_SNR_DB), max_loss=_MAX_LOSS_DB)
    top = None if args.top == _TOP else args.top
    return {"top": top, **{key: getattr(args, key) for key in ("block", *BLOCK_CHECKS)}}


def _port_map(args: argparse.Namespace) -> "PortMap":
    from ...cosim import PortMap
    from ...model import InputError

    if not args.port_map:
        return PortMap(dict(args.port), args.reset_active_low, dict(args.tie))
    if args.port or args.reset_active_low:
        raise InputError("with --port-map, the ports' names and the reset belong in that file")
    ports = PortMap.load(args.port_map)
    return replace(ports, ties={**ports.ties, **dict(args.tie)})


def _details(result: "Verification") -> list[str]:
    lines = []
    if result.accuracy:
        header = ("", "SNR dB", "frames", "excess dB", "float dB", "outliers", "float")
        beside_core = "core_excess_db" in result.accuracy[0]
        header += ("sagesync dB", "its outliers") * beside_core
        rows = [
            (
                row["quantity"],
                f"{row['snr_db']:g}",
                row["frames"],
                f"{row['excess_db']:.2f} ± {row['excess_margin_db']:.2f}",
                f"{row['float_excess_db']:.2f}",
                f"{row['outlier_rate']:.2%}",
                f"{row['float_outlier_rate']:.2%}",
                *(
                    (f"{row['core_excess_db']:.2f}", f"{row['core_outlier_rate']:.2%}")
                    if beside_core
                    else ()
                ),
            )
            for row in result.accuracy
        ]
        lines += [table(header, rows), ""]
    skipped: dict[str, list[str]] = {}
    for check in result.checks:
        # What a failure kept from running is no news, but what the design does not offer is.
        if check.status == "skipped" and (result.passed or check.name.startswith(_NOT_OFFERED)):
            skipped.setdefault(check.message, []).append(check.name)
    lines += [f"skipped {', '.join(names)}: {reason}" for reason, names in skipped.items()]
    # Accuracy says something new after any number of mismatches.
    shown = result.failures[:_FAILURES_SHOWN]
    shown += [c for c in result.failures[_FAILURES_SHOWN:] if c.name.startswith("accuracy.")]
    lines += [f"FAILED {check.name}\n{textwrap.indent(check.message, '  ')}" for check in shown]
    if others := [check.name for check in result.failures if check not in shown]:
        lines.append(f"FAILED also: {', '.join(others)}")
    return lines
