"""The basis core's quantisation points: their names, default formats and limits."""

import math
from collections.abc import Mapping

import numpy as np

from ..errors import InputError
from ..formats import Format
from ..iq import NOMINAL_RMS, OFFSET_FRACTION, component_peak
from ..sage.points import bits_for, time_bits
from ..sage.ports import RESIDUAL_FRACTION
from .ports import GAIN_FRACTION
from .waveforms import Basis

POINTS: Mapping[str, str] = {
    "sample": "the input y",
    "pilot": "the stored basis waveforms b",
    "phase": "the address of the NCO's table, in turns",
    "phasor": "the NCO's output e",
    "residual": "the input less the links' replicas, x",
    "product": "x conj(e), which is projected on the basis",
    "gain": "the gain g of each waveform, at the centre of the window",
    "weighted": "the sum of gains times waveforms, u",
    "replica": "one link's signal, u e",
    "ramp": "time from the centre, over the link's curvature",
    "moment": "the replica times the ramp, which x is correlated with for the slope",
    "step": "the offset's step, in cycles per sample; its range is the step limit",
    "offset": "the offset, in cycles per sample",
    "error": "the residual and the replica's change, as they are squared and summed",
    "filtered": "the input without DC, as the burst detector sees it",
    "corrected": "the output stream",
}
STREAM_POINTS = ("filtered", "corrected")
"""The points that only a receiver has."""

_DESIGN_SNR = 1e4
_WIDEST = 26


def energy_bits(basis: Basis) -> int:
    """Stored waveforms have two to this power as their energy, so a gain needs no division."""
    room = (1.9 / component_peak(basis.orthonormal).max()) ** 2
    return math.floor(math.log2(min(room, basis.window / 4)))


def derive_formats(basis: Basis, detects: bool) -> dict[str, Format]:
    """Formats that hold the bound to 40 dB, in 18-bit multipliers if they can."""
    links, count, window = basis.given.shape
    scale = 2.0 ** energy_bits(basis)
    cfo_std = 1 / (2 * np.pi * np.sqrt(2 * _DESIGN_SNR * window * basis.curvature.max()))
    offset = bits_for(cfo_std / 12, 16, OFFSET_FRACTION)
    integer = 1 + max(math.ceil(math.log2(0.85 * math.sqrt(window / scale))), 1)
    noise = NOMINAL_RMS**2 / links / _DESIGN_SNR
    gain = bits_for(math.sqrt(noise / count / scale), 18 - integer, 20)
    phase = 13 + (window > 256)

    def fixed(integer: int, fraction: int) -> Format:
        return Format(width=integer + fraction, fraction=fraction)

    formats = {
        "sample": fixed(1, 15),
        "pilot": fixed(2, 14),
        "phase": Format(width=phase, fraction=phase, rounding="floor", overflow="wrap"),
        "phasor": fixed(2, 16),
        "residual": fixed(3, 15),
        "product": fixed(2, 16),
        "gain": fixed(min(integer, 32 - GAIN_FRACTION), gain),
        "weighted": fixed(2, 16),
        "replica": fixed(2, 15),
        "ramp": Format(width=14, fraction=12, rounding="floor"),
        "moment": fixed(1, 17),
        "step": fixed(-time_bits(math.ceil(basis.duration * 1.2)), offset),
        "offset": Format(width=offset, fraction=offset, overflow="wrap"),
        "error": fixed(1, 15),
    }
    stream = {"filtered": fixed(2, 15), "corrected": fixed(1, 15)}
    return formats | stream if detects else formats


def check_formats(formats: Mapping[str, Format], basis: Basis) -> None:
    """Refuse formats that the datapath cannot be built with, or whose sums overflow the model."""
    f, span = formats, time_bits(basis.window) + 1

    def require(point: str, holds: bool, rule: str) -> None:
        if not holds:
            raise InputError(f"formats.{point} ({f[point].width} bits wide) {rule}")

    for point in ("phase", "offset"):
        whole_turn = f[point].integer == 0 and f[point].overflow == "wrap"
        require(point, whole_turn, "is an angle: it must wrap, with fraction equal to width")
    require("phase", f["phase"].rounding == "floor", "addresses a table, so it must use floor")
    require("phase", 4 <= f["phase"].width <= 16, "must be 4 to 16 bits wide")
    least = span + 3
    require("offset", least <= f["offset"].width <= OFFSET_FRACTION, f"needs {least} to 32 bits")
    require("phasor", f["phasor"].integer >= 2, "must hold 1.0")
    require("step", f["step"].overflow == "saturate", "is a quotient, so it must saturate")
    fits = f["step"].integer <= 0 and f["step"].fraction <= OFFSET_FRACTION
    require("step", fits, "must span at most a cycle per sample, to at most 32 fraction bits")
    for point in f.keys() - {"phase", "offset", "step"}:
        fits = f[point].width <= _WIDEST and 1 <= f[point].fraction <= 22
        require(
            point, fits and f[point].integer >= 0, "needs 1 to 22 fraction bits, and 26 at most"
        )
    fits = f["gain"].integer <= 32 - GAIN_FRACTION
    fits &= 2 * f["gain"].fraction <= RESIDUAL_FRACTION + energy_bits(basis)
    require("gain", fits, "must fit the result words")
    fits = f["error"].integer <= 4 and 2 * f["error"].fraction <= RESIDUAL_FRACTION
    require("error", fits, "must fit the result word: ±8, to 20 fraction bits")
    if "corrected" in f:
        fits = f["corrected"].integer <= 1 and f["corrected"].fraction <= 15
        require("corrected", fits, "must fit the port: ±1, to 15 fraction bits")
    for point, other in (("product", "pilot"), ("moment", "residual"), ("error", "error")):
        bits = f[point].width + f[other].width + span
        require(point, bits <= 62, f"needs a sum of {bits} bits and the model has 62: narrow it")
