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


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config", metavar="CONFIG",
        help="wifi (default), wifi-lite, yu-su-4x16, or a TOML file with core = \"ofdm\"",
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
        help="802.11a (default; g, n, ac and p begin alike), or a file of its samples",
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
    from ...model.util.hertz import warn_if_rate_is_low
    from ...vectors import recording_writer
    from ...vectors.writers.outputs import check_output

    settings = options.engine_settings(args)
    recording = options.with_rate(options.recording_of(args), options.config_of(args))
    config = _config(args, recording)
    warn_if_rate_is_low(config.rate_for(recording.sample_rate))
    writer = contextlib.nullcontext()
    if args.corrected:
        check_output(args.corrected, [path for path in (args.config, args.preamble) if path])
        writer = recording_writer(args.corrected, recording)
    with writer as write:
        packets = run_ofdm(
            args.engine, recording, config, method=args.method, weights=args.weights,
            starts=args.start, corrected=write, **settings,
        )  # fmt: skip
    if not len(packets):
        warnings.warn(
            f"no packet was found in {args.file}; `sagesync inspect` shows how it was read. For "
            "802.11 the rate must be the channel's width, or a multiple of 1.25 MS/s above 20",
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
    }
    text = _describe(rows, packets)
    if packets.impulse_response is not None:
        document["first_tap"] = packets.first_tap
    if args.corrected:
        document["corrected"] = args.corrected
        text += f"\nWrote {args.corrected}, as complex floats (cf32_le)."
    return Outcome(document, text)


def _config(args: argparse.Namespace, recording: "Recording") -> "OfdmConfig":
    from ...model import InputError
    from ...model.ofdm import OfdmConfig, find_packets, preset
    from ...model.ofdm.source import wifi_preamble

    config, preamble = options.config_of(args), _preamble(args)
    if config is None:
        config = preset("wifi")
    elif not isinstance(config, OfdmConfig):
        raise InputError(f"{args.config} configures the main core; use it with `sagesync estimate`")
    if preamble is None and (args.preamble or not args.config):
        preamble = wifi_preamble(recording, recording.sample_rate)
    changes: dict[str, Any] = {} if preamble is None else {"preamble": preamble}
    if args.start and config.detector:
        changes["timing"] = "external"
    elif not args.start and not config.detector:
        raise InputError(f"{args.config} has no detector: say where preambles begin with --start")
    config = config.replace(**changes)
    if config.detector and len(config.detector.template):
        assert config.preamble.waveform is not None
        starts = find_packets(config.preamble.waveform, config.replace(antennas=1)).start
        if len(starts) != 1 or abs(starts[0]) > 2:
            raise InputError(
                "the detector cannot time this preamble even without noise, since what follows its "
                "first field repeats alike: give only that field, or the packets' --start"
            )
    return config


def _preamble(args: argparse.Namespace) -> "Preamble | None":
    """The one that the flags describe, unless it is Wi-Fi's."""
    from ...model import InputError
    from ...model.ofdm import Preamble
    from ...vectors import read_pilots

    if args.period is not None or args.repetitions is not None:
        if args.period is None or args.repetitions is None or args.preamble:
            raise InputError("give either --preamble, or both --period and --repetitions")
        return Preamble.repeated(args.period, args.repetitions)
    if args.preamble is None or args.preamble.lower() in _WIFI_NAMES:
        return None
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
