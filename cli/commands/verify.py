"""``sagesync verify``."""

import argparse
import textwrap
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..options import add_config
from ..output import Outcome, table
from ..sources import add_sources, name_and_value, sources_of
from .simulate import snr_list

if TYPE_CHECKING:
    from ...cosim import PortMap, Verification

_WAVES_FOLDER = Path("sagesync-verify")
_FAILURES_SHOWN = 4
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
    add("--top", default="sagesync_core", metavar="NAME", help="default: sagesync_core")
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
    add("--snr", type=snr_list, default="10,20,30", metavar="DB,DB", help="default: 10,20,30")
    add("--max-loss", type=float, default=0.5, metavar="DB", help="against float (default 0.5)")


def run(args: argparse.Namespace) -> Outcome:
    from ...cosim import verify
    from ...vectors import load_config

    out = args.out or (_WAVES_FOLDER if args.waves else None)
    result = verify(
        load_config(args.config),
        sim=args.sim,
        rtl=sources_of(args),
        top=args.top,
        ports=_port_map(args),
        statistical=args.statistical,
        frames=args.frames,
        seed=args.seed,
        snr_db=args.snr,
        max_loss_db=args.max_loss,
        patience=args.patience,
        case=args.case,
        waves=args.waves,
        out=out,
        source=args.config,
    )
    files = {"report": None, "junit": None}
    if out:
        from ...study import verification_report

        files = {"report": verification_report(result).write(out), "junit": out / "junit.xml"}
    written = [f"{key}: {path}" for key, path in {**files, "waves": result.waves}.items() if path]
    text = "\n".join([*_details(result), *written, *result.summary()])
    return Outcome(result.to_dict() | files, text, result.passed)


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
