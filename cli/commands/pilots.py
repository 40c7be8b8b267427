"""``sagesync pilots``."""

import argparse
from pathlib import Path

from ..output import Outcome


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--transmitters", type=int, required=True, metavar="T")
    parser.add_argument("--length", type=int, required=True, metavar="N")
    parser.add_argument(
        "--cfo-range", type=float, default=0.5, metavar="CYCLES",
        help="offsets lie within this many cycles per sample of zero (default 0.5)",
    )  # fmt: skip
    parser.add_argument("--kind", choices=("designed", "hadamard"), default="designed")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--output", type=Path, required=True, metavar="F.npy")


def run(args: argparse.Namespace) -> Outcome:
    import numpy as np

    from ... import model
    from ...model.util.files import atomic_path

    if args.output.suffix.lower() != ".npy":
        raise model.InputError(f"pilots are written as NumPy: end {args.output} in .npy")
    if args.kind == "hadamard":
        pilots = model.hadamard_pilots(args.transmitters, args.length)
    else:
        pilots = model.design_pilots(
            args.transmitters, args.length, cfo_range=args.cfo_range, seed=args.seed
        )
    model.warn_if_ambiguous(pilots, args.cfo_range)
    peak = model.cross_ambiguity(pilots, args.cfo_range).peak
    with atomic_path(args.output) as scratch, scratch.open("wb") as file:
        np.save(file, pilots)
    return Outcome(
        {
            "output": args.output,
            "transmitters": args.transmitters,
            "length": args.length,
            "cross_ambiguity": peak,
        },
        f"Wrote {args.transmitters} pilots of {args.length} samples to {args.output}; "
        f"peak cross-ambiguity {peak:.3f} within ±{args.cfo_range:g}.",
    )
