"""How many of a recording's samples stand for one of the preamble's."""

import math
from fractions import Fraction
from functools import cache

from ...errors import InputError
from ...util.hertz import format_hertz, format_rate, low_rate_hint
from ..config import OfdmConfig
from ..preamble import Preamble

WIFI_BANDWIDTH = 20e6
_NARROW_WIFI = (10e6, 5e6)
"""The half- and quarter-clocked channels, whose samples are those of a 20 MHz one."""
_MOST_OVERSAMPLING = 1024
_CLOCK_ERROR = 2e-4
"""Rates this close are the same: over a preamble they slip by a small part of a sample."""

_wifi = cache(Preamble.wifi)


def oversamplings(
    config: OfdmConfig, sample_rate: float | None, bandwidth: float | None
) -> list[Fraction]:
    """The recording's rate over the preamble's: each reading that is worth trying, likeliest first.

    Unless ``bandwidth`` says otherwise, Wi-Fi is a 20 MHz channel, or else one as wide as the
    recording, and any other preamble is at the recording's rate.
    """
    if bandwidth and not sample_rate:
        raise InputError("a channel's bandwidth needs the recording's sample rate: give --rate")
    if not sample_rate or not (bandwidth or _wifi().is_same(config.preamble)):
        return [Fraction(1)]
    widths = [bandwidth] if bandwidth else [config.sample_rate or WIFI_BANDWIDTH, WIFI_BANDWIDTH]
    narrow = any(math.isclose(sample_rate, each, rel_tol=_CLOCK_ERROR) for each in _NARROW_WIFI)
    if not bandwidth and (narrow or sample_rate > WIFI_BANDWIDTH):
        widths.append(sample_rate)
    ratios = [sample_rate / each for each in widths if sample_rate / each > 1 - _CLOCK_ERROR]
    if not ratios:
        raise too_slow(sample_rate, bandwidth or WIFI_BANDWIDTH)
    if ratios[0] > _MOST_OVERSAMPLING:
        raise InputError(
            f"{format_rate(sample_rate)} is over {_MOST_OVERSAMPLING} times the channel's width: "
            "check --rate, or decimate the recording"
        )
    return list(dict.fromkeys(map(_as_fraction, ratios)))


def is_narrow_guess(config: OfdmConfig, sample_rate: float, bandwidth: float | None) -> bool:
    """Whether nothing but its low rate says that the recording holds a narrow Wi-Fi channel."""
    slow = sample_rate < (1 - _CLOCK_ERROR) * (config.sample_rate or WIFI_BANDWIDTH)
    return slow and not bandwidth and _wifi().is_same(config.preamble)


def too_slow(sample_rate: float, bandwidth: float) -> InputError:
    """The refusal of a recording that is narrower than its channel."""
    return InputError(
        f"a recording at {format_rate(sample_rate)} cannot hold a channel of "
        f"{format_hertz(bandwidth, 6)}{low_rate_hint(sample_rate) or '.'} Check --rate, or name a "
        "narrower channel: --preamble 802.11p for 10 MHz, or --bandwidth HZ"
    )


def _as_fraction(ratio: float) -> Fraction:
    """The ratio in terms small enough for a polyphase filter, which costs 0.012% at worst."""
    if ratio < 1 + _CLOCK_ERROR:
        return Fraction(1)
    return Fraction(ratio).limit_denominator(max(int(4096 / ratio), 1))
