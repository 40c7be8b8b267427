"""The main core's quantisation points: their names, default formats and limits."""

import math
from collections.abc import Mapping

import numpy as np

from ..errors import InputError
from ..formats import Format
from ..iq import NOMINAL_RMS, OFFSET_FRACTION, component_peak, unpack_iq
from ..likelihood.search import search_size
from .methods import METHOD_TABLE
from .ports import GAIN_FRACTION, PILOT_PORT, RESIDUAL_FRACTION, pilot_packet

POINTS: Mapping[str, str] = {
    "sample": "the input y",
    "pilot": "the stored pilot s",
    "phase": "the address of the NCO's table, in turns",
    "phasor": "the NCO's output e",
    "weighted": "gain times pilot, h s",
    "replica": "one link's signal, h s e",
    "residual": "the input less the other links' replicas, x",
    "error": "the input less all replicas, which is squared and summed",
    "rotated": "the rotated pilot s e",
    "product": "x conj(s e), which the correlation accumulators sum",
    "ramp": "the product times time, on its way to the second moment",
    "search": "the data of the search: the means of its blocks, and the FFT's words",
    "twiddle": "the FFT's coefficients, or a wider pilot as the bank takes it",
    "moment": "the three correlation sums, normalised",
    "slope": "the Newton numerator",
    "curvature": "the Newton denominator",
    "step": "the Newton step, in cycles per sample; its range is the step limit",
    "offset": "the offset, in cycles per sample",
    "gain": "the channel divide's quotient h, at the pilot's centre",
    "channel": "the gain turned back to the first sample, as it is output",
}

# Default formats keep each point's noise near a hundredth of the channel's at this SNR.
_DESIGN_SNR = 1e4


def point_index(point: str) -> int:
    return list(POINTS).index(point)


def time_bits(length: int) -> int:
    """Time is counted in units of two to this power, so that it stays within ±1."""
    return (length - 1).bit_length()


def cordic_steps(channel: Format) -> tuple[int, int]:
    """Iterations and angle bits for the turn of the gain to the first sample."""
    # The gain is about a quarter of full scale, which makes up for the last iteration left out.
    iterations = max(channel.fraction - 1, 4)
    return iterations, iterations + 5


def slope_boost(method: str) -> int:
    """Extra left shift of the first moment, which is small when time is centred."""
    return 2 if METHOD_TABLE[method].expanded else 0


def derive_formats(pilots: np.ndarray, method: str, search: str = "fft") -> dict[str, Format]:
    """Formats that hold the bound to 40 dB for these pilots, in 18-bit multipliers if they can."""
    length = pilots.shape[1]
    span, boost = time_bits(length), slope_boost(method)
    power = np.abs(pilots / component_peak(pilots)[:, None]) ** 2
    share = power / power.sum(axis=1, keepdims=True)
    tau_squared = (np.arange(length) - share @ np.arange(length)[:, None]) ** 2
    spread = np.maximum(np.vecdot(share, tau_squared), 0.25)
    curvature = 2 * np.pi * spread / 4**span

    # The design SNR is the weakest pilot's; the others are that much louder, up to 20 dB.
    mean_power = np.mean(np.abs(pilots / np.abs(pilots).max()) ** 2, axis=1)
    loudness = np.maximum(mean_power / max(mean_power.min(), mean_power.max() / 100), 1)
    envelope = length * loudness @ share
    # The noise at the input, which is set to the nominal level or lower for the sake of its peak.
    noise = min(NOMINAL_RMS / math.sqrt(loudness.sum()), 0.75 / math.sqrt(envelope.max()))
    noise /= math.sqrt(_DESIGN_SNR)
    cfo_std = 1 / (2 * np.pi * np.sqrt(2 * _DESIGN_SNR * loudness * length * spread))

    # The published update creeps, and would stall early on a coarse grid.
    offset = bits_for(cfo_std.min() / (12 if boost else 48), 0, OFFSET_FRACTION)
    gain = bits_for(noise / math.sqrt(power.sum(axis=1).max()) / 6, 16, 24)
    headroom = 2 if boost else 3
    moment = bits_for((cfo_std * curvature).min() * 2 ** (span + boost) / 6, 18 - headroom, 24)
    denominator = bits_for(curvature.min() / 512, 0, 24)
    # Where a pilot is faint the product holds little noise but as much rounding as anywhere.
    faintness = spread * power.sum(axis=1) / np.vecdot(power > 0, tau_squared + 0.25)
    product = bits_for(noise * math.sqrt(faintness.min()) / 10, 15, 20)
    # The table's error grows with the total power at the times when a pilot is on.
    # A long pilot's bound is tight enough to feel that error's mean, and the CORDIC's residue.
    long = length > 256
    phase = bits_for(2**-12 / math.sqrt((share @ envelope).max()), 13 + long, 15)
    # A long pilot resolves less than one table step, so the steps themselves must be even.
    phasor = 14 if phase == 13 and length <= 128 else 16
    stored = unpack_iq(pilot_packet(pilots).words, PILOT_PORT)
    ternary = np.array_equal(stored, np.round(stored))

    # A bank sums exactly, where an FFT rounds at every stage, and clipping hardly moves its peak.
    coarse = Format(width=12, fraction=11, rounding="floor")

    def fixed(integer: int, fraction: int) -> Format:
        return Format(width=integer + fraction, fraction=fraction)

    return {
        "sample": fixed(1, 15),
        "pilot": fixed(2, 0 if ternary else 14),
        "phase": Format(width=phase, fraction=phase, rounding="floor", overflow="wrap"),
        "phasor": fixed(2, phasor),
        "weighted": fixed(2, 16),
        "replica": fixed(2, 15),
        "residual": fixed(3, 15),
        "error": fixed(1, 15),
        "rotated": fixed(2, phasor),
        "product": fixed(3, product),
        "ramp": fixed(2, 16),
        "search": coarse if search == "bank" else fixed(2, 16),
        "twiddle": fixed(2, 5),
        "moment": fixed(headroom, moment),
        "slope": fixed(3, moment + 1),
        "curvature": fixed(4, denominator),
        "step": fixed(-span, offset),
        "offset": Format(width=offset, fraction=offset, overflow="wrap"),
        "gain": fixed(2, gain),
        "channel": fixed(2, gain + long),
    }


def bits_for(resolution: float, least: int = 0, most: int = 64) -> int:
    """The fraction bits that resolve so much, within these limits."""
    # The nudge keeps an exact power of two on one side of the edge on every platform.
    return min(max(math.ceil(-math.log2(resolution) - 1e-6), least), most)


def check_formats(formats: Mapping[str, Format], length: int) -> None:
    """Refuse formats that the datapath cannot be built with, or whose intermediates overflow."""
    f = formats
    span = time_bits(length)

    def require(point: str, holds: bool, rule: str) -> None:
        if not holds:
            raise InputError(
                f"formats.{point} (width {f[point].width}, fraction {f[point].fraction}, "
                f"{f[point].rounding}, {f[point].overflow}) {rule}"
            )

    for point in ("phase", "offset"):
        whole_turn = f[point].integer == 0 and f[point].overflow == "wrap"
        require(point, whole_turn, "is an angle: it must wrap, with fraction equal to width")
    require("phase", f["phase"].rounding == "floor", "addresses a table, so it must use floor")
    require("phase", 4 <= f["phase"].width <= 16, "must be 4 to 16 bits wide")
    least = search_size(length).bit_length()
    fits = least <= f["offset"].width <= OFFSET_FRACTION
    require("offset", fits, f"must be {least} to {OFFSET_FRACTION} bits wide")
    for point in ("phasor", "twiddle"):
        unit = f[point].integer >= 2 and 1 <= f[point].fraction <= 24 and f[point].width <= 26
        require(point, unit, "must hold 1.0, with 1 to 24 fraction bits and at most 26 in all")
    for point in ("step", "gain"):
        require(point, f[point].overflow == "saturate", "is a quotient, so it must saturate")
    require("step", f["step"].integer <= 0, "must span at most one cycle per sample")
    require("moment", f["moment"].fraction >= 1, "must have fraction bits")
    for point in ("gain", "channel"):
        fits = f[point].integer <= 32 - GAIN_FRACTION and f[point].fraction <= GAIN_FRACTION
        require(point, fits, f"must fit the result word: ±8, to {GAIN_FRACTION} fraction bits")
    fits = f["error"].integer <= 5 and 0 <= 2 * f["error"].fraction <= RESIDUAL_FRACTION
    require("error", fits, "must fit the result word: ±16, to 20 fraction bits")

    def aligned(point: str, width: int, fraction: int) -> int:
        """Bits that a value needs on its way into ``point``."""
        return max(width + abs(min(fraction - f[point].fraction, 0)), fraction - f[point].fraction)

    def product(point: str, a: str, b: str) -> int:
        return aligned(point, f[a].width + f[b].width + 1, f[a].fraction + f[b].fraction)

    def quotient(point: str, top: int, bottom: int, shift: int) -> int:
        return max(top + max(shift, 0), bottom + max(-shift, 0) + f[point].width + 1) + 1

    summed = [f[point] for point in ("sample", "pilot", "replica", "residual")]
    fine = max(each.fraction for each in summed)
    total = max(each.integer for each in summed) + fine + 2
    sums = f["product"].width + span
    step_shift = f["step"].fraction + 1 - f["slope"].fraction + f["curvature"].fraction - span
    needed = {
        "sample": aligned("sample", 16, 15),
        "pilot": aligned("pilot", 16, 14),
        "weighted": product("weighted", "gain", "pilot"),
        "replica": product("replica", "weighted", "phasor"),
        "residual": aligned("residual", total, fine),
        "error": max(aligned("error", total, fine), 2 * f["error"].width + span + 1),
        "rotated": product("rotated", "pilot", "phasor"),
        "product": max(product("product", "residual", "rotated"), sums + span + 8),
        "ramp": max(
            aligned("ramp", sums + 2, f["product"].fraction + span),
            f["ramp"].width + 2 * span + 8,
        ),
        "search": max(
            aligned("search", f["product"].width, f["product"].fraction),
            f["search"].width + f["twiddle"].width + 2,
        ),
        "moment": max(f["product"].integer, f["ramp"].integer + 3)
        + (f["product"].fraction + span + 8)
        + f["moment"].fraction,
        "slope": product("slope", "moment", "moment"),
        "curvature": product("curvature", "moment", "moment"),
        "step": max(
            quotient("step", f["slope"].width, f["curvature"].width + 2, step_shift),
            f["step"].fraction + 2,
        ),
        "gain": quotient("gain", sums, sums, f["gain"].fraction + 1),
    }
    for point, bits in needed.items():
        rule = f"needs a {bits}-bit intermediate and the model has 62: narrow it or what feeds it"
        require(point, bits <= 62, rule)
