"""The OFDM core's quantisation points: their names, default formats and limits."""

import math
from collections.abc import Mapping

from ..errors import InputError
from ..formats import Format
from .estimators import offset_bound
from .ports import WEIGHT_BITS
from .preamble import Field

POINTS: Mapping[str, str] = {
    "sample": "the input",
    "filtered": "the input less its moving mean, which is detected and correlated",
    "correlation": "a weighted lag correlation or energy, normalised",
    "angle": "its angle, in turns",
    "coefficient": "the factor from an angle's innovation to the offset's update",
    "offset": "the offset, in cycles per sample",
    "phase": "the address of the derotator's table, in turns",
    "phasor": "the output of the derotator's NCO",
    "corrected": "the derotated output",
}

CORDIC_GUARD_BITS = 4
ANGLE_GUARD_BITS = 5
_DESIGN_SNR = 1e4


def derive_formats(windows: tuple[Field, ...], antennas: int) -> dict[str, Format]:
    """Formats that hold the bound to 40 dB, in 18-bit multipliers."""
    final = windows[-1]
    repetitions = max(final.length // final.period, 2)
    std = math.sqrt(offset_bound(antennas * _DESIGN_SNR, final.period, repetitions))
    angle = min(max(math.ceil(-math.log2(std * final.length / 2)) + 2, 16), 22)
    offset = min(angle + final.length.bit_length(), 32)
    shortest = min(each.period for each in windows).bit_length() - 1

    def turn(width: int, rounding: str = "half-even") -> Format:
        return Format(width=width, fraction=width, rounding=rounding, overflow="wrap")

    return {
        "sample": Format(width=16, fraction=15),
        "filtered": Format(width=17, fraction=15),
        "correlation": Format(width=20, fraction=19, rounding="floor"),
        "angle": turn(angle),
        "coefficient": Format(width=14, fraction=12 + shortest),
        "offset": turn(offset),
        "phase": turn(12, "floor"),
        "phasor": Format(width=16, fraction=14),
        "corrected": Format(width=16, fraction=15),
    }


def sum_bits(formats: Mapping[str, Format], windows: tuple[Field, ...]) -> int:
    """The width that holds any one antenna's correlation or energy exactly."""
    return 2 * formats["filtered"].width + 1 + (max(w.pairs for w in windows) - 1).bit_length() + 1


def combined_bits(formats: Mapping[str, Format], windows: tuple[Field, ...], antennas: int) -> int:
    """The width of their weighted sum. One antenna needs no weight."""
    growth = WEIGHT_BITS + (antennas - 1).bit_length() if antennas > 1 else 0
    return max(sum_bits(formats, windows) + growth, formats["correlation"].width)


def check_formats(f: Mapping[str, Format], windows: tuple[Field, ...], antennas: int) -> None:
    """Refuse formats that the datapath cannot be built with."""
    least = max(each.period for each in windows).bit_length() + 3
    rules = [
        *(
            (point, f[point].integer == 0 and f[point].overflow == "wrap",
             "is an angle: it must wrap, with fraction equal to width")
            for point in ("angle", "offset", "phase")
        ),
        *(
            (point, 4 <= f[point].width <= 20 and 0 <= f[point].fraction <= 20,
             "must be 4 to 20 bits wide, with 0 to 20 fraction bits")
            for point in ("sample", "filtered", "phasor")
        ),
        ("filtered", combined_bits(f, windows, antennas) <= 62,
         "makes sums that are wider than the model's 62 bits: narrow it"),
        ("correlation", f["correlation"].integer == 1 and 6 <= f["correlation"].width <= 28,
         "is normalised: it must span ±1, in 6 to 28 bits"),
        ("angle", 4 <= f["angle"].width <= 26, "must be 4 to 26 bits wide"),
        ("offset", least <= f["offset"].width <= 32, f"must be {least} to 32 bits wide"),
        ("coefficient", f["coefficient"].width <= 24 and 0 <= f["coefficient"].fraction <= 40
         and math.ldexp(f["coefficient"].highest, -f["coefficient"].fraction)
         >= 1 / min(each.period for each in windows),
         "must hold the reciprocal of the shortest period, in at most 24 bits"),
        ("phase", f["phase"].rounding == "floor" and 4 <= f["phase"].width <= 16,
         "addresses a table: it must use floor, in 4 to 16 bits"),
        ("phasor", f["phasor"].integer >= 2 and f["phasor"].fraction >= 1, "must hold 1.0"),
        ("corrected", f["corrected"].integer <= 1 and 0 <= f["corrected"].fraction <= 15,
         "must fit the port: ±1, to 15 fraction bits"),
    ]  # fmt: skip
    for point, holds, rule in rules:
        if not holds:
            raise InputError(
                f"formats.{point} (width {f[point].width}, fraction {f[point].fraction}) {rule}"
            )
