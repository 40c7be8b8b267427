"""The files that ``sagesync estimate`` writes: the results, the residual and the plot."""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..model import LinkEstimate
    from ..vectors import Recording
    from ..vectors.residual import Starts


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("files to write")
    group.add_argument(
        "--output", type=Path, metavar="F",
        help="write the results as .npz or .csv, or annotate a copy: .sigmf-meta or .sigmf",
    )  # fmt: skip
    group.add_argument(
        "--residual", type=Path, metavar="FILE",
        help="write the recording with the links taken out, as .cf32, .npy or .sigmf-meta",
    )  # fmt: skip
    group.add_argument(
        "--plot", type=Path, metavar="F.png",
        help="draw the recording, its frames, the residual and each link's delay-offset surface",
    )  # fmt: skip
    group.add_argument(
        "--plot-frame", type=int, metavar="N", help="the frame that --plot shows in detail, from 0"
    )


def check(args: argparse.Namespace, recording: "Recording", inputs: Sequence[Path]) -> None:
    """Refuse, before the work starts, an output that would replace an input or another output."""
    from ..model.errors import InputError
    from ..vectors.writers.results import check_results_path
    from ..vectors.writers.samples import check_samples_path

    if args.plot_frame is not None and not args.plot:
        raise InputError("--plot-frame needs --plot")
    if args.output:
        check_results_path(args.output, recording, inputs)
    if args.residual:
        files = check_samples_path(args.residual, [*recording.files, *inputs])
        if args.output and args.output.resolve() in [each.resolve() for each in files]:
            raise InputError(f"--output and --residual would both write {args.output}")
    if args.plot:
        from ..study.overview import check_plot_path

        check_plot_path(recording, args.plot, inputs)


def check_frame(args: argparse.Namespace, frames: int) -> None:
    """Refuse a frame to plot that is not among those about to be estimated."""
    from ..model.util.settings import check_integer

    if args.plot_frame is not None:
        check_integer("--plot-frame", args.plot_frame, 0, frames - 1)


def write(
    args: argparse.Namespace,
    estimate: "LinkEstimate",
    recording: "Recording",
    starts: "Starts",
    cfo_range: float,
    spread: float,
) -> Iterator[Path]:
    """Write each file that was asked for, and yield its path. ``spread`` is the finder's."""
    from ..vectors import save_estimate, save_residual

    if args.output:
        yield save_estimate(estimate, args.output, recording, starts)
    if args.residual:
        yield save_residual(estimate, args.residual, recording, starts)
    if args.plot:
        from ..study import plot_estimate

        yield plot_estimate(
            estimate, args.plot, recording, starts,
            cfo_range=cfo_range, max_delay=args.max_delay or spread, frame=args.plot_frame,
        )  # fmt: skip
