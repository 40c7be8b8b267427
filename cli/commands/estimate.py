"""``sagesync estimate``."""

import argparse
import cmath
import itertools
import math
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .. import estimate_outputs, finding, options
from ..output import Outcome, table

if TYPE_CHECKING:
    import numpy as np

    from ...model import BasisConfig, Config
    from ...vectors import Recording

_SHOWN_LINKS = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_config(parser, optional=True)
    parser.add_argument(
        "--method", metavar="NAME",
        help="px-sage (default) or sage-ecm; "
        "in float also px-ecm, ecm, yao-ng, lu, ml, st-ao or st-n",
    )  # fmt: skip
    options.add_cfo_range(parser, otherwise="0.5, or CONFIG's")
    parser.add_argument(
        "--max-delay", type=float, metavar="SAMPLES",
        help="each pilot begins up to this long after the frame's start (default: aligned)",
    )  # fmt: skip
    parser.add_argument(
        "--taps", type=_taps, metavar="N|auto", help="give each link's impulse response, of N taps"
    )
    parser.add_argument(
        "--track", action="store_true",
        help="in the integer engines, start each frame from the offsets of the one before",
    )  # fmt: skip
    estimate_outputs.add_arguments(parser)
    where = parser.add_argument_group("where the frames are")
    one_of = where.add_mutually_exclusive_group()
    one_of.add_argument(
        "--start", type=_spans, action="extend", metavar="SAMPLE",
        help="the first pilot sample (default 0); several as A,B,C or FIRST:STOP:STEP",
    )  # fmt: skip
    one_of.add_argument(
        "--find",
        action="store_true",
        help="search the recording for the pilots, or let CONFIG's receiver find its bursts",
    )
    one_of.add_argument("--annotations", action="store_true", help="start at each SigMF annotation")
    where.add_argument(
        "--find-threshold", type=float, metavar="SHARE",
        help="the share of a frame's power that the pilots must explain (default: above noise)",
    )  # fmt: skip
    options.add_recording(parser)
    options.add_pilots(parser)
    options.add_engine(parser)


def _taps(text: str) -> int | str:
    if text != "auto" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"give a number of taps or auto, not {text!r}")
    return text if text == "auto" else int(text)


def _spans(text: str) -> list[int | slice]:
    def whole(word: str) -> int:
        value = float(word)
        if not (0 <= value < 2**53 and value.is_integer()):
            raise ValueError(word)
        return int(value)

    def span(word: str) -> int | slice:
        if ":" not in word:
            return whole(word)
        first, stop, step = word.split(":")
        if not whole(step):
            raise ValueError(word)
        return slice(whole(first or "0"), whole(stop) if stop else None, whole(step))

    try:
        return [span(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a sample number from 0, a list A,B,C or a range FIRST:STOP:STEP"
        ) from None


def run(args: argparse.Namespace) -> Outcome:
    from ... import model
    from ...cosim import estimate_recording
    from ...model.util.settings import check_choice
    from ...vectors.configs import config_files
    from ...vectors.pilots import pilot_files
    from ...vectors.writers.results import result_arrays

    settings = options.engine_settings(args)
    if args.method is not None:
        check_choice("--method", args.method, model.METHODS)
    if args.find_threshold is not None and not args.find:
        raise model.InputError("--find-threshold needs --find")
    pilots, config = _pilots_and_config(args)
    basis = config if isinstance(config, model.BasisConfig) else None
    if basis and basis.waveforms and (args.residual or args.plot):
        raise model.InputError("--residual and --plot need pilots with echoes, not given waveforms")
    recording = options.with_rate(options.recording_of(args, pilots.shape[1]), config)
    args.cfo_range = options.cfo_range_of(args, recording.sample_rate)
    inputs = config_files(args.config) if config else []
    inputs += pilot_files(options.pilot_sources(args)) if args.pilots else []
    estimate_outputs.check(args, recording, inputs)
    cfo_range = args.cfo_range or (config.cfo_range if config else 0.5)
    found, near_misses, spread = {}, "", 0.0
    if basis and basis.detects and args.find and args.engine != "float":
        starts, estimate, found, spread = finding.receive(args, recording, basis, settings)
        estimate_outputs.check_frame(args, len(starts))
    else:
        if basis and args.max_delay is None:
            args.max_delay = basis.max_delay
        if args.find:
            where = finding.find(args, recording, pilots, cfo_range)
            starts, found = where.starts, finding.document(where)
            near_misses, spread = finding.describe(where, recording.sample_rate), where.spread
        else:
            where = starts = _starts(args, recording, pilots.shape[1])
        estimate_outputs.check_frame(args, len(starts) * recording.frames)
        estimate = estimate_recording(
            recording, config or pilots, where, engine=args.engine, method=args.method,
            cfo_range=args.cfo_range, max_delay=args.max_delay, taps=args.taps,
            track=args.track, **settings,
        )  # fmt: skip
    arrays = result_arrays(estimate, recording, starts)
    text = _describe(arrays) + near_misses
    for path in estimate_outputs.write(args, estimate, recording, starts, cfo_range, spread):
        text += f"\nWrote {path}."
    method = args.method or (config.method if config else "px-sage")
    return Outcome({**arrays, **found, "engine": args.engine, "method": method}, text)


def _pilots_and_config(
    args: argparse.Namespace,
) -> "tuple[np.ndarray, Config | BasisConfig | None]":
    from ...model import BasisConfig, Config, InputError

    config = options.config_of(args)
    pilots = options.pilots_of(args, config)
    if config is None:
        if pilots is None:
            raise InputError("give the pilots: --pilots FILE|WAVEFORM, or a --config that has them")
        return pilots, None
    if isinstance(config, BasisConfig):
        config = config if pilots is None else config.changed(pilots=pilots)
        return config.link_pilots, config
    if not isinstance(config, Config):
        raise InputError(f"{args.config} configures the OFDM core; use it with `sagesync ofdm`")
    if pilots is not None:
        config = Config.from_dict({"pilots": pilots}, base=config)
    return config.pilots, config


def _starts(args: argparse.Namespace, recording: "Recording", length: int) -> Sequence[int]:
    from ...model import InputError, SagesyncWarning
    from ...vectors.readers.limits import MAX_FRAMES

    marked, stop = recording.annotated_starts, recording.samples - length + 1
    if args.annotations:
        if not marked:
            raise InputError(f"{args.file} has no SigMF annotations; use --start or --find")
        fitting = [start for start in marked if start < stop] or marked
        if left := len(marked) - len(fitting):
            doubt = f"{left} annotation(s) start too near the end for a frame, and are left out"
            warnings.warn(doubt, SagesyncWarning, stacklevel=1)
        return fitting
    if args.start is None:
        if marked and marked != (0,):
            doubt = "the frame is taken at sample 0; pass --annotations to start at the annotations"
            warnings.warn(doubt, SagesyncWarning, stacklevel=1)
        return [0]
    spans = [
        range(each.start, max(each.start + 1, stop) if each.stop is None else each.stop, each.step)
        if isinstance(each, slice)
        else [each]
        for each in args.start
    ]
    if (count := sum(map(len, spans))) > MAX_FRAMES:
        raise InputError(f"--start names {count:,} frames; the limit is {MAX_FRAMES:,}")
    return list(itertools.chain(*spans))


def _describe(arrays: dict[str, Any]) -> str:
    import numpy as np

    from ...model.status import describe_status

    rate, shape = arrays["sample_rate"], arrays["cfo"].shape
    unit, scale = ("Hz", rate) if rate else ("cycles", 1.0)
    # Enough decimals to show a hundred-millionth of a cycle.
    places = max(0, 8 - math.floor(math.log10(scale)))
    header = ["frame", "start", "antenna", "tx", f"offset ({unit})", "std", "gain", "phase (deg)"]
    delayed = bool(arrays["delay_std"].any())
    header += ["delay", "std"] * delayed
    rows = []
    for link in itertools.islice(np.ndindex(shape), _SHOWN_LINKS):
        gain, row = arrays["channel"][link], link[:2]
        rows.append(
            [
                *(link[0], arrays["start"][link[0]], *link[1:]),
                f"{arrays['cfo'][link] * scale:.{places}f}",
                f"{arrays['cfo_std'][link] * scale:.{places}f}",
                *(f"{abs(gain):.4g}", f"{math.degrees(cmath.phase(gain)):.1f}"),
                *[f"{arrays[key][link]:z.3f}" for key in ("delay", "delay_std") if delayed],
                f"{arrays['snr_db'][link]:.1f}",
                *(arrays["sweeps"][row], describe_status(arrays["link_status"][link])),
            ]
        )
    text = table([*header, "SNR (dB)", "sweeps", "status"], rows)
    if left := math.prod(shape) - len(rows):
        doubtful = np.count_nonzero(arrays["link_status"].any(axis=(1, 2)))
        text += (
            f"\n{left} more links are not shown, and {doubtful} of {shape[0]} frames are flagged; "
            "--output or --json gives them all."
        )
    if "impulse_response" in arrays:
        taps = arrays["impulse_response"].shape[-1]
        text += f"\nThe impulse responses have up to {taps} tap(s); --output or --json gives them."
    return text
