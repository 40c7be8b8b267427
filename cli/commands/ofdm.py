"""``sagesync ofdm``."""

import argparse
import contextlib
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import options
from ..output import Outcome, table

if TYPE_CHECKING:
    from ...model.ofdm import OfdmConfig, Packets, Preamble
    from ...vectors import Recording

_WIFI_NAMES = ("wifi", *(f"802.11{each}" for each in ("a", "g", "n", "ac", "p")))
_VEHICULAR_BANDWIDTH = 10e6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config", metavar="CONFIG",
        help="wifi-robust (default), wifi (default for a board), wifi-lite, yu-su-4x16, or a TOML "
        "file with core = \"ofdm\"",
    )  # fmt: skip
    parser.add_argument(
        "--method", choices=("moose", "yu-su", "em"),
        help="default: yu-su; em adds each packet's impulse response",
    )  # fmt: skip
    parser.add_argument(
        "--weights", type=_weights, default="estimated", metavar="W",
        help="the antennas' weights: estimated (default), equal, or numbers as A,B,C",
    )  # fmt: skip
    parser.add_argument(
        "--corrected", type=Path, metavar="OUT",
        help="write the derotated recording, as complex floats: .cf32, .npy or .sigmf-meta",
    )  # fmt: skip
    group = parser.add_argument_group("the preamble")
    group.add_argument(
        "--preamble", metavar="NAME|FILE",
        help="802.11a (default; g, n and ac begin alike), 802.11p for a 10 MHz channel, or a file "
        "of its samples",
    )  # fmt: skip
    group.add_argument(
        "--bandwidth", type=options.hertz, metavar="HZ",
        help="the channel's width, which is the rate of the preamble's samples (default: 20M for "
        "802.11a, 10M for 802.11p, and the recording's rate for a file)",
    )  # fmt: skip
    group.add_argument("--preamble-format", metavar="NAME", help="as --format, for that file")
    group.add_argument("--period", type=int, metavar="M", help="or any symbol of M samples ...")
    group.add_argument("--repetitions", type=int, metavar="K", help="... that is sent K times")
    group.add_argument(
        "--start", type=_starts, action="extend", metavar="SAMPLE",
        help="do not search: preambles begin at these samples, as A,B,C",
    )  # fmt: skip
    options.add_recording(parser)
    options.add_engine(parser)


def _weights(text: str) -> str | list[float]:
    return text if text in ("estimated", "equal") else _list_of(float, text, "estimated, equal or ")


def _starts(text: str) -> list[int]:
    return _list_of(int, text)


def _list_of(kind: type, text: str, others: str = "") -> list[Any]:
    try:
        return [kind(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"give {others}numbers as A,B,C, not {text!r}") from None


def run(args: argparse.Namespace) -> Outcome:
    from ...cosim import run_ofdm
    from ...model import SagesyncWarning
    from ...model.util.hertz import format_offset, warn_if_rate_is_low
    from ...vectors import recording_writer
    from ...vectors.writers.outputs import check_output

    settings = options.engine_settings(args)
    recording = options.with_rate(options.recording_of(args), options.config_of(args))
    config = _config(args)
    warn_if_rate_is_low(config.rate_for(recording.sample_rate))
    writer = contextlib.nullcontext()
    if args.corrected:
        check_output(args.corrected, [path for path in (args.config, args.preamble) if path])
        writer = recording_writer(args.corrected, recording)
    with writer as write:
        packets = run_ofdm(
            args.engine, recording, config, method=args.method, weights=args.weights,
            starts=args.start, corrected=write, bandwidth=_bandwidth(args, recording), **settings,
        )  # fmt: skip
    if not len(packets):
        warnings.warn(
            f"no packet was found in {args.file}; `sagesync inspect` shows how it was read. "
            "Unless it was sampled at the channel's width, check --rate, and --preamble or "
            "--bandwidth",
            SagesyncWarning,
            stacklevel=1,
        )
    rows = _rows(packets, recording)
    document = {
        "packets": rows,
        "engine": args.engine,
        "method": args.method or config.method,
        "sample_rate": recording.sample_rate,
        "weights": packets.weights,
        "cfo_range": packets.cfo_range,
        "oversampling": packets.oversampling,
    }
    text = _describe(rows, packets)
    if rows and packets.cfo_range < 0.5:
        text += (
            "\nRepetition alone tells offsets apart only within "
            f"±{format_offset(packets.cfo_range, recording.sample_rate)}, and folds any other into "
            "that range. Give the preamble's samples with --preamble to resolve them."
        )
    if packets.impulse_response is not None:
        document["first_tap"] = packets.first_tap
    if args.corrected:
        document["corrected"] = args.corrected
        text += f"\nWrote {args.corrected}, as complex floats (cf32_le)."
    return Outcome(document, text)


def _bandwidth(args: argparse.Namespace, recording: "Recording") -> float | None:
    """The channel's width, where the flags settle it."""
    rate, name = recording.sample_rate, (args.preamble or "").lower()
    if args.bandwidth or not rate or not name:
        return args.bandwidth
    if name == "802.11p":
        return _VEHICULAR_BANDWIDTH
    return None if name in _WIFI_NAMES else rate


def _config(args: argparse.Namespace) -> "OfdmConfig":
    from ...cosim.engines import default_ofdm_config
    from ...model import Config, InputError
    from ...model.ofdm import OfdmConfig, find_packets

    config, preamble = options.config_of(args), _preamble(args)
    if config is None:
        config = default_ofdm_config(args.engine)
    elif not isinstance(config, OfdmConfig):
        core = "main" if isinstance(config, Config) else "basis"
        raise InputError(
            f"{args.config} configures the {core} core; use it with `sagesync estimate`"
        )
    changes: dict[str, Any] = {} if preamble is None else {"preamble": preamble}
    if args.start and config.detector:
        changes["timing"] = "external"
    elif not args.start and not config.detector:
        raise InputError(f"{args.config} has no detector: say where preambles begin with --start")
    config = config.replace(**changes)
    if config.detector and len(config.detector.template):
        assert config.preamble.waveform is not None
        alone = config.replace(antennas=1)
        starts = find_packets(config.preamble.waveform, alone, tune=False).start
        if len(starts) != 1 or abs(starts[0]) > 2:
            raise InputError(
                "the detector cannot time this preamble even without noise, since what follows its "
                "first field repeats alike: give only that field, or the packets' --start"
            )
    return config


def _preamble(args: argparse.Namespace) -> "Preamble | None":
    """The one that the flags describe, if they do."""
    from ...model import InputError
    from ...model.ofdm import Preamble
    from ...vectors import read_pilots

    if args.period is not None or args.repetitions is not None:
        if args.period is None or args.repetitions is None or args.preamble:
            raise InputError("give either --preamble, or both --period and --repetitions")
        return Preamble.repeated(args.period, args.repetitions)
    if args.preamble is None:
        return None
    if args.preamble.lower() in _WIFI_NAMES:
        return Preamble.wifi()
    if not Path(args.preamble).exists():
        raise InputError(f"--preamble is 802.11a or a file, and there is no file {args.preamble}")
    return Preamble.from_waveform(read_pilots(args.preamble, format=args.preamble_format))


def _rows(packets: "Packets", recording: "Recording") -> list[dict[str, Any]]:
    rate = recording.sample_rate
    columns = {
        "start": packets.start.tolist(),
        "cfo": packets.cfo.tolist(),
        "cfo_hz": (packets.cfo * rate).tolist() if rate else [None] * len(packets),
        "snr_db": packets.snr_db.tolist(),
        "status": packets.status.tolist(),
    }
    if recording.frames > 1:
        columns["frame"] = packets.frame.tolist()
    if packets.impulse_response is not None:
        columns["impulse_response"] = list(packets.impulse_response)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _describe(rows: list[dict[str, Any]], packets: "Packets") -> str:
    from ...model.status import describe_status

    if not rows:
        return "No packets."
    cells = {
        "frame": ("frame", str),
        "start": ("start", str),
        "cfo": ("cycles/sample", "{:+.7f}".format),
        "cfo_hz": ("offset (Hz)", "{:+,.0f}".format),
        "snr_db": ("SNR (dB)", "{:.1f}".format),
        "impulse_response": ("taps (delay: dB)", lambda taps: _strongest(taps, packets.first_tap)),
        "status": ("status", describe_status),
    }
    shown = {key: cell for key, cell in cells.items() if rows[0].get(key) is not None}
    lines = [[show(row[key]) for key, (_, show) in shown.items()] for row in rows]
    text = table([heading for heading, _ in shown.values()], lines)
    text += f"\n{len(rows)} packet{'s' * (len(rows) != 1)}."
    if len(packets.weights) > 1:
        text += f" Weights: {', '.join(f'{each:.3g}' for each in packets.weights)}."
    return text if "cfo_hz" in shown else text + " Give --rate for offsets in Hz."


def _strongest(taps: Any, first_tap: int) -> str:
    """The three strongest taps over all antennas, relative to the strongest."""
    import numpy as np

    power = (np.abs(taps) ** 2).sum(axis=0) + np.finfo(float).tiny
    chosen = sorted(np.argsort(power)[-3:])
    return " ".join(f"{k + first_tap}:{10 * np.log10(power[k] / power.max()):.0f}" for k in chosen)
