"""``sagesync pilots``."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from .. import options
from ..output import Outcome

if TYPE_CHECKING:
    import numpy as np

_SYNTAX = """\
A list or a range gives a pilot for each, as in gps-l1ca:1-32 or zadoff-chu:139:25,29,34. Any
argument may be given as key=value. SYMBOLS and BITS are a file, bits as 0110 or 0xA7, or values
as 1,-1,1j. A sequence has one sample for each chip, unless rate or sps says otherwise."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class, parser.epilog = argparse.RawDescriptionHelpFormatter, _listing()
    parser.add_argument(
        "waveforms", nargs="*", metavar="WAVEFORM",
        help="name:arguments as listed below, or a file of pilots to join to them or resample",
    )  # fmt: skip
    parser.add_argument("--list", action="store_true", help="show the waveforms")
    parser.add_argument("--output", type=Path, metavar="F.npy")
    options.add_rate(parser)
    options.add_cfo_range(parser, default=0.5)
    group = parser.add_argument_group("designed pilots, in the place of waveforms")
    group.add_argument("--transmitters", type=int, metavar="T")
    group.add_argument("--length", type=int, metavar="N")
    group.add_argument("--kind", choices=("designed", "hadamard"), default="designed")
    group.add_argument("--seed", type=int, default=0)
    options.add_pilot_files(parser.add_argument_group("reading files of pilots"))


def _listing() -> str:
    from ...model.waveforms.catalogue import KINDS

    lines = ["waveforms:"]
    for kind in KINDS:
        lines += [f"  {kind.form}", f"      {kind.summary}"]
        lines += [f"      options: {kind.keywords}"] * bool(kind.keywords)
        lines += [f"      also called {', '.join(kind.aliases)}"] * bool(kind.aliases)
    return "\n".join([*lines, "", _SYNTAX])


def run(args: argparse.Namespace) -> Outcome:
    import numpy as np

    from ... import model
    from ...model.util.files import atomic_path
    from ...model.util.hertz import format_offset, format_rate, warn_if_rate_is_low
    from ...model.waveforms.catalogue import KINDS
    from ...vectors.pilots import pilot_files
    from ...vectors.writers.outputs import check_output

    if args.list:
        keys = ("name", "form", "summary", "keywords", "aliases")
        listed = [{key: getattr(kind, key) for key in keys} for kind in KINDS]
        return Outcome({"waveforms": listed}, _listing())
    if args.output is None:
        raise model.InputError("give --output F.npy, or --list to see the waveforms")
    if args.output.suffix.lower() != ".npy":
        raise model.InputError(f"pilots are written as NumPy: end {args.output} in .npy")
    cfo_range = options.cfo_range_of(args, args.rate) or 0.5
    pilots = _named(args) if args.waveforms else _designed(args, cfo_range)
    if args.waveforms:
        check_output(args.output, pilot_files(args.waveforms))
    warn_if_rate_is_low(args.rate)
    model.warn_if_ambiguous(pilots, cfo_range, args.rate)
    model.check_pilots(pilots, cfo_range=cfo_range, sample_rate=args.rate)
    with atomic_path(args.output) as scratch, scratch.open("wb") as file:
        np.save(file, pilots)
    transmitters, length = pilots.shape
    document = {"output": args.output, "transmitters": transmitters, "length": length}
    text = f"Wrote {transmitters} pilot{'s' * (transmitters > 1)} of {length} samples"
    text += f" at {format_rate(args.rate)} to {args.output}" if args.rate else f" to {args.output}"
    if not args.waveforms:
        document["cross_ambiguity"] = peak = model.cross_ambiguity(pilots, cfo_range).peak
        within = format_offset(cfo_range, args.rate) if args.rate else f"{cfo_range:g}"
        text += f"; peak cross-ambiguity {peak:.3f} within ±{within}"
    return Outcome(document | {"sample_rate": args.rate}, f"{text}.")


def _named(args: argparse.Namespace) -> "np.ndarray":
    from ...model import InputError
    from ...vectors.pilots import pilot_files

    # With a file, --transmitters says how many pilots a raw one interleaves, as for `estimate`.
    count = None if pilot_files(args.waveforms) else args.transmitters
    if (count, args.length, args.kind, args.seed) != (None, None, "designed", 0):
        raise InputError(
            "--transmitters, --length, --kind and --seed design pilots; a waveform takes its "
            "arguments after its name, as in zadoff-chu:139:25"
        )
    return options.load_pilots(args, args.waveforms, args.rate)


def _designed(args: argparse.Namespace, cfo_range: float) -> "np.ndarray":
    from ... import model

    if args.transmitters is None or args.length is None:
        raise model.InputError(
            "give both --transmitters and --length, or a waveform from `sagesync pilots --list`"
        )
    if args.pilot_rate:
        raise model.InputError("--pilot-rate needs a file of pilots to resample")
    if args.kind == "hadamard":
        return model.hadamard_pilots(args.transmitters, args.length)
    return model.design_pilots(args.transmitters, args.length, cfo_range=cfo_range, seed=args.seed)
