"""Flags that several commands share, and the objects that they stand for."""

import argparse
import dataclasses
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..model.cores import CONFIG_PRESETS, ENGINES, AnyConfig

if TYPE_CHECKING:
    import numpy as np

    from ..vectors import Recording


# What settles the reading of a file. Each is also offered for the pilots, as --pilots-NAME.
_FILE_FLAGS: dict[str, dict[str, Any]] = {
    "format": {
        "metavar": "NAME",
        "help": "cf32_le, ci16_le, ci8, cu8 or another raw type, or sigmf, npy, npz, mat, wav, "
        "sdriq, text (default: from the content and the extension)",
    },
    "variable": {"metavar": "NAME", "help": "the array of a MATLAB or .npz file, or two as I,Q"},
    "layout": {
        "metavar": "NAME",
        "help": "what one antenna is in an array or a text: rows or columns, and for real "
        "values iq-rows, iq-columns, interleaved or interleaved-rows",
    },
    "columns": {"metavar": "I,Q", "help": "columns of a text, by heading or by number from 1"},
    "hex_bits": {
        "type": int,
        "metavar": "BITS",
        "help": "the text is two's complement hexadecimal, with BITS bits in each of I and Q",
    },
    "signed_bits": {
        "type": int,
        "metavar": "BITS",
        "help": "the text is two's complement words written as unsigned, with BITS bits in each "
        "of I and Q (default: from a heading such as rx_i[11:0])",
    },
    "unsigned_bits": {
        "type": int,
        "metavar": "BITS",
        "help": "the text is offset-binary words, whose mid-point is subtracted",
    },
    "valid": {
        "metavar": "COLUMN",
        "help": "keep the rows of a text where this column is not 0; several as tvalid,tready; "
        "or none (default: a column that is named so)",
    },
    "skip_bytes": {"type": int, "metavar": "N", "help": "a header before raw samples"},
    "decimal": {"choices": ("point", "comma"), "help": "the decimal mark of a text"},
}


def hertz(text: str) -> float:
    """The argument type of a rate: ``20e6``, ``20M`` or ``20MHz``."""
    from ..model.errors import InputError
    from ..model.util.hertz import parse_hertz

    try:
        return parse_hertz(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from error


def add_rate(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--rate", type=hertz, metavar="HZ", help="sample rate: 20e6, 20M or 20MHz")


def add_pilot_files(group: argparse._ActionsContainer) -> None:
    """The flags that say how to read files of pilots."""
    group.add_argument(
        "--pilot-rate", type=hertz, metavar="HZ",
        help="the sample rate of the files of pilots, which are then resampled",
    )  # fmt: skip
    for name, settings in _FILE_FLAGS.items():
        flag = name.replace("_", "-")
        group.add_argument(f"--pilots-{flag}", **settings).help = f"as --{flag} of a recording"


def load_pilots(args: argparse.Namespace, sources: list[str], rate: float | None) -> "np.ndarray":
    """Files and waveforms at ``rate``, read as those flags and ``--transmitters`` say."""
    from .. import vectors

    settings = {name: getattr(args, f"pilots_{name}") for name in _FILE_FLAGS}
    return vectors.load_pilots(
        sources, rate, pilot_rate=args.pilot_rate, transmitters=args.transmitters, **settings
    )


def add_cfo_range(
    parser: argparse.ArgumentParser, default: float | None = None, otherwise: str = "0.5"
) -> None:
    parser.add_argument(
        "--cfo-range", default=default, metavar="CYCLES|HZ",
        help="offsets lie this close to zero: in hertz with a unit or a prefix (20k, 500Hz), and "
        f"else in cycles per sample (default {otherwise})",
    )  # fmt: skip


def cfo_range_of(args: argparse.Namespace, sample_rate: float | None) -> float | None:
    """``--cfo-range`` in cycles per sample."""
    from ..model.util.hertz import as_cfo_range

    return None if args.cfo_range is None else as_cfo_range(args.cfo_range, sample_rate, "--rate")


def add_recording(parser: argparse.ArgumentParser) -> None:
    """``FILE``, and the flags that say how to read it."""
    parser.add_argument("file", type=Path, metavar="FILE", help="the recording")
    group = parser.add_argument_group("reading the recording")
    add_rate(group)
    for name, settings in _FILE_FLAGS.items():
        group.add_argument(f"--{name.replace('_', '-')}", **settings)
    group.add_argument(
        "--antennas", type=int, metavar="N", help="antennas interleaved in a raw file"
    )
    group.add_argument(
        "--remove-dc", action="store_true", help="subtract each antenna's mean over the recording"
    )


def recording_of(args: argparse.Namespace, length: int | None = None) -> "Recording":
    """Open the recording. ``length`` is that of the pilots, if there are any."""
    from ..vectors import open_recording

    return open_recording(
        args.file,
        sample_rate=args.rate,
        antennas=args.antennas,
        remove_dc=args.remove_dc,
        length=length,
        **{name: getattr(args, name) for name in _FILE_FLAGS},
    )


def with_rate(recording: "Recording", config: "AnyConfig | None") -> "Recording":
    """The recording, at the configuration's sample rate if it has none of its own."""
    if config is None or recording.sample_rate:
        return recording
    return dataclasses.replace(recording, sample_rate=config.sample_rate)


def add_pilots(parser: argparse.ArgumentParser) -> None:
    """``--pilots``, and the flags that say how to read it. ``FILE`` must have been added."""
    # --pilots takes every word that follows it, so FILE may be among them: see pilot_sources.
    next(each for each in parser._actions if each.dest == "file").required = False
    group = parser.add_argument_group("reading the pilots")
    group.add_argument(
        "--pilots", nargs="+", action="append", metavar="FILE|WAVEFORM",
        help="[transmitters, samples] in any format of FILE, or a waveform such as lte-sync:301 "
        "(see `sagesync pilots --list`); each adds its transmitters",
    )  # fmt: skip
    add_pilot_files(group)
    group.add_argument(
        "--transmitters", type=int, metavar="T", help="pilots interleaved in a raw file"
    )


def pilot_sources(args: argparse.Namespace) -> list[str]:
    """The values of every ``--pilots``. If ``FILE`` is among them, it is moved to its place."""
    from ..model.errors import InputError
    from ..vectors.pilots import names_waveform

    groups: list[list[str]] = args.pilots or []
    if args.file is None:
        ends = [each for each in groups if len(each) > 1 and not names_waveform(each[-1])]
        if not ends:
            raise InputError("give the recording, as in `sagesync estimate FILE --pilots ...`")
        args.file = Path(ends[-1].pop())
    return [source for group in groups for source in group]


def pilots_of(args: argparse.Namespace, config: "AnyConfig | None") -> "np.ndarray | None":
    """The pilots of ``--pilots``, at the recording's rate or else at the configuration's."""
    from ..model.errors import InputError
    from ..vectors.pilots import needs_sample_rate

    if not (sources := pilot_sources(args)):
        if args.pilot_rate:
            raise InputError("--pilot-rate needs --pilots")
        return None
    rate = args.rate
    if rate is None and (args.pilot_rate or needs_sample_rate(sources)):
        # The recording is opened again, and then warns, once the pilots' length is known.
        with warnings.catch_warnings(action="ignore"):
            unread = argparse.Namespace(**vars(args) | {"remove_dc": False})
            rate = with_rate(recording_of(unread), config).sample_rate
    return load_pilots(args, sources, rate)


def add_engine(parser: argparse.ArgumentParser) -> None:
    """``--engine``, and the flags of the engines that compute in integers."""
    group = parser.add_argument_group("engine")
    group.add_argument("--engine", choices=ENGINES, default="float", help="default: float")
    group.add_argument(
        "--port",
        metavar="DEVICE",
        help="the board's serial port, or `simulated` for its design in Verilator",
    )
    group.add_argument(
        "--level", type=float, default=0.0, metavar="DB",
        help="raise or lower the core's input by this much",
    )  # fmt: skip
    group.add_argument(
        "--full-scale", type=float, metavar="X",
        help="the input value at the core's full scale (default: scale to the nominal level)",
    )  # fmt: skip


def engine_settings(args: argparse.Namespace) -> dict[str, Any]:
    """``level_db``, ``full_scale`` and ``port``, refused if the engine would ignore them."""
    from ..model.errors import InputError

    if args.engine == "float" and (args.level or args.full_scale is not None):
        raise InputError("--level and --full-scale need --engine fixed, rtl or board")
    if args.port is not None and args.engine != "board":
        raise InputError("--port needs --engine board")
    return {"level_db": args.level, "full_scale": args.full_scale, "port": args.port}


def add_config(parser: argparse.ArgumentParser, *, optional: bool = False) -> None:
    """``CONFIG``, or ``--config CONFIG`` if it is optional."""
    parser.add_argument(
        "--config" if optional else "config",
        metavar="CONFIG",
        help=f"a TOML file, or a preset: {', '.join(CONFIG_PRESETS)}",
    )


def config_of(args: argparse.Namespace) -> "AnyConfig | None":
    from ..vectors import load_config

    return None if args.config is None else load_config(args.config)
