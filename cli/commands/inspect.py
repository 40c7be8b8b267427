"""``sagesync inspect``."""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

from .. import options
from ..output import Outcome

if TYPE_CHECKING:
    from ...vectors import Levels, Recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_recording(parser)
    parser.add_argument(
        "--plot", type=Path, metavar="F.png", help="draw the level over time and the spectrum"
    )


def run(args: argparse.Namespace) -> Outcome:
    from ...vectors import measure_levels

    recording = options.recording_of(args)
    if args.plot:
        from ...study.overview import check_plot_path, plot_recording

        check_plot_path(recording, args.plot)
        levels = measure_levels(recording)
        plot_recording(recording, args.plot, levels)
    else:
        levels = measure_levels(recording)
    understood = ("format", "datatype", "frames", "antennas", "samples", "sample_rate")
    measured = ("rms", "peak", "dc", "clipped", "not_finite", "antenna_rms", "antenna_dc")
    document = {
        **{key: getattr(recording, key) for key in (*understood, "full_scale", "annotated_starts")},
        **{key: getattr(levels, key) for key in measured},
        "plot": args.plot,
    }
    lines = _describe(recording, levels) | ({"plot": str(args.plot)} if args.plot else {})
    return Outcome(document, "\n".join(f"{name:<12}{text}" for name, text in lines.items()))


def _describe(recording: "Recording", levels: "Levels") -> dict[str, str]:
    def level(value: float) -> str:
        scale = recording.full_scale
        relative = f" ({20 * math.log10(value / scale):.1f} dBFS)" if scale and value else ""
        return f"{value:.6g}{relative}"

    kinds = dict.fromkeys((recording.format, recording.datatype))
    rate, starts = recording.sample_rate, recording.annotated_starts
    first = recording.read(0, min(3, recording.samples))[0]
    lines = {
        "format": ", ".join(kinds),
        "shape": f"{recording.frames} frames of " * (recording.frames > 1)
        + f"{recording.antennas} antenna{'s' * (recording.antennas > 1)}"
        + f" by {recording.samples} samples",
        "rate": f"{rate:.10g} Hz ({recording.samples / rate:.4g} s)" if rate else "not stated",
        "begins": ", ".join(f"{value:.5g}" for value in first),
        "rms": level(levels.rms),
        "peak": level(levels.peak),
        "dc": f"{levels.dc:.4g}",
        "clipped": f"{levels.clipped} samples" if recording.full_scale else "no full scale",
    }
    if abs(levels.dc) > 0.1 * levels.rms:
        lines["dc"] += f" ({(abs(levels.dc) / levels.rms) ** 2:.0%} of the power: see --remove-dc)"
    if 1 < recording.antennas <= 16:
        lines["antenna rms"] = ", ".join(f"{value:.4g}" for value in levels.antenna_rms)
    if levels.not_finite:
        lines["not finite"] = f"{levels.not_finite} samples, left out of the levels"
    if starts:
        lines["annotated"] = ", ".join(map(str, starts[:8])) + ", ..." * (len(starts) > 8)
    return lines
