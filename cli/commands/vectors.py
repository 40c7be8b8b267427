"""``sagesync vectors``."""

import argparse
from pathlib import Path

from ..options import add_config
from ..output import Outcome, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR",
        help="folder for the $readmemh files, the manifest and a self-checking testbench",
    )  # fmt: skip
    parser.add_argument(
        "--frames", type=int, default=16, metavar="N", help="frames of the scenario (default 16)"
    )
    parser.add_argument("--snr", type=float, default=20.0, metavar="DB", help="theirs (default 20)")
    parser.add_argument(
        "--corner-frames", type=int, default=6, metavar="N",
        help="about so many frames for each corner case; 0 leaves them out (default 6)",
    )  # fmt: skip
    parser.add_argument("--seed", type=int, default=0)


def run(args: argparse.Namespace) -> Outcome:
    from ...vectors import load_config, write_vectors
    from ...vectors.generator import TESTBENCH
    from ...vectors.vector_set import MANIFEST

    manifest = write_vectors(
        load_config(args.config),
        args.out,
        frames=args.frames,
        snr_db=args.snr,
        corner_frames=args.corner_frames,
        seed=args.seed,
    ).manifest
    streams, cases = manifest["streams"], [case["name"] for case in manifest["cases"]]
    lines = [
        f"Wrote {manifest['frames']} frames to {args.out}: {', '.join(cases)}.",
        table(("stream", "beats", "file"), [(s["name"], s["beats"], s["file"]) for s in streams]),
        f"{MANIFEST} describes them, and {TESTBENCH} plays them on the core of `sagesync verilog`.",
    ]
    document = {
        "manifest": args.out / MANIFEST,
        "bench": args.out / TESTBENCH,
        "frames": manifest["frames"],
        "cases": cases,
        "files": {stream["name"]: args.out / stream["file"] for stream in streams},
    }
    return Outcome(document, "\n".join(lines))
