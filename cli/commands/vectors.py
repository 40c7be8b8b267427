"""``sagesync vectors``."""

import argparse
from collections import Counter
from pathlib import Path
from typing import Any

from ..blocks import add_block, config_of, refuse
from ..options import add_config
from ..output import Outcome, table

_TRACED_FRAMES = 16
# Icarus plays so many cycles in about a minute.
_DEFAULT_CYCLES = 125_000


class _Count(argparse.Action):
    """A number of frames. Once one is given, the set is no longer cut down to the shape."""

    def __call__(
        self, _parser: object, args: argparse.Namespace, value: object, *_: object
    ) -> None:  # pyright: ignore[reportIncompatibleMethodOverride]
        setattr(args, self.dest, value)
        args.max_cycles = None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR",
        help="folder for the $readmemh files, the manifest and a self-checking testbench",
    )  # fmt: skip
    parser.add_argument(
        "--frames", type=int, default=16, metavar="N", action=_Count,
        help="frames of the scenario (default 16, or fewer if the shape is slow to simulate)",
    )  # fmt: skip
    parser.add_argument("--snr", type=float, default=20.0, metavar="DB", help="theirs (default 20)")
    parser.add_argument(
        "--corner-frames", type=int, default=6, metavar="N", action=_Count,
        help="about so many frames for each corner case; 0 leaves them out (default 6, or fewer)",
    )  # fmt: skip
    parser.add_argument("--seed", type=int, default=0)
    parser.set_defaults(max_cycles=_DEFAULT_CYCLES)
    parser.add_argument(
        "--trace", type=int, nargs="?", const=_TRACED_FRAMES, metavar="N",
        help="also write every intermediate of the scenario's first N frames, as CSV and VCD "
        f"(default {_TRACED_FRAMES})",
    )  # fmt: skip
    add_block(parser)


def run(args: argparse.Namespace) -> Outcome:
    from ...model.util.settings import check_integer
    from ...vectors.adapter import stimulus_of
    from ...vectors.generator import TESTBENCH, corner_cases, write_vector_files
    from ...vectors.trace.files import trace_scenario
    from ...vectors.trace.signals import traceable
    from ...vectors.vector_set import MANIFEST

    if args.block is not None:
        return _block(args)
    config = config_of(args)
    if args.trace is not None:
        check_integer("the frames to trace", args.trace, 1, 1_000_000)
        traceable(config)
    manifest = write_vector_files(config, args.out, max_cycles=args.max_cycles, **_settings(args))
    streams, cases = manifest["streams"], [case["name"] for case in manifest["cases"]]
    lines = [
        f"Wrote {manifest['frames']} frames to {args.out}: {', '.join(cases)}.",
        table(("stream", "beats", "file"), [(s["name"], s["beats"], s["file"]) for s in streams]),
        f"{MANIFEST} describes them, and {TESTBENCH} plays them on the core of `sagesync verilog`.",
    ]
    if args.max_cycles and manifest["settings"]["frames"] < args.frames:
        left_out = [name for name in corner_cases(stimulus_of(config)) if name not in cases]
        without = f", without {', '.join(left_out)}" if left_out else ""
        lines.append(
            f"This shape is slow to simulate, so the set is a short one{without}. "
            f"--frames {args.frames} gives the whole."
        )
    document = {
        "manifest": args.out / MANIFEST,
        "bench": args.out / TESTBENCH,
        "frames": manifest["frames"],
        "cases": cases,
        "files": {stream["name"]: args.out / stream["file"] for stream in streams},
    }
    if args.trace:
        count = min(args.trace, manifest["settings"]["frames"])
        stimulus = args.out / streams[0]["file"]
        document["trace"] = paths = trace_scenario(config, stimulus, count)
        names = " and ".join(path.name for path in paths.values())
        lines.append(f"{names} hold every intermediate of the first {count:,}.")
    return Outcome(document, "\n".join(lines))


def _settings(args: argparse.Namespace) -> dict[str, Any]:
    counts = {"frames": args.frames, "corner_frames": args.corner_frames}
    return {**counts, "snr_db": args.snr, "seed": args.seed}


def _block(args: argparse.Namespace) -> Outcome:
    from ...vectors import read_block_vectors, write_block_vectors

    refuse(args, "follows the whole core, so it does not go with --block", trace=None)
    settings = _settings(args)
    if args.max_cycles:
        # No count was given, so the frames suit the shape.
        del settings["frames"]
    files = write_block_vectors(config_of(args), args.block, args.out, **settings)
    manifest, bench = files.pop("manifest"), files.pop("bench")
    cases = Counter(read_block_vectors(manifest).cases)
    lines = [
        f"Wrote {cases.total():,} vectors for the block {args.block} to {args.out}.",
        table(("case", "vectors"), cases.items()),
        f"{manifest.name} describes them, and {bench.name} plays them.",
    ]
    document = {"manifest": manifest, "bench": bench, "frames": cases.total(), "cases": [*cases]}
    return Outcome(document | {"files": files}, "\n".join(lines))
