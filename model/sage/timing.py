"""The main core's timing in clock cycles. The blocks in ``hdl/sage`` take their latencies here."""

from typing import NamedTuple

from ..arith.timing import (
    MAGNITUDE_LATENCY,
    MULTIPLIER_LATENCY,
    NCO_PHASE_LATENCY,
    cordic_latency,
    divider_latency,
)
from .config import Config, default_max_sweeps
from .fixed.bank import BETWEEN_BINS
from .fixed.lane import cordic_size
from .fixed.search import fft_size, search_parameters
from .schedule import block_count, longest_block

PRODUCT_TIME = 14
"""From a pass's first cycle to its first product, through the canceller and the correlator."""
VERDICT_LAG = 3
"""From S0 to S2, by when the stop rule has also seen the residual energy."""
NEWTON_SETUP = 11
"""From S0 to the Newton update's floored denominator."""
NEWTON_BITS_PER_CYCLE = 2
SEARCH_READ, BUTTERFLY = 3, 4
"""From an index of the search to its data, and from there to the write of a butterfly's results."""
LISTEN_TIME = 8
"""From the first cycle of a pass without a search until the bank may take the next frame."""
_INTAKE, _PREVIEW = 3, 4
"""From the last input beat to the first pass, and to the bank."""
_BANK_SUMS = 8
"""From a bank's last sample until its accumulators are complete."""


def newton_latency(config: Config) -> int:
    return NEWTON_SETUP + divider_latency(config.formats["step"], NEWTON_BITS_PER_CYCLE)


def turn_latency(config: Config) -> int:
    return cordic_latency(*cordic_size(config)) + 1


def search_latency(config: Config) -> int:
    """The cycles from the first product until the FFT's search is no longer busy."""
    size, block = fft_size(config), config.search_block
    summing = 0 if block == 1 else config.length + 1 - block_count(config.length, block)
    butterflies = size // 2 * (size // 2).bit_length() + SEARCH_READ + BUTTERFLY - 1
    candidates = 1 + search_parameters(config).bins
    return summing + butterflies + candidates + SEARCH_READ + MAGNITUDE_LATENCY


class BankLatencies(NamedTuple):
    """The cycles from a bank's last sample until its peak is chosen, and is interpolated."""

    decided: int
    done: int


def bank_latencies(config: Config) -> BankLatencies:
    decided = _BANK_SUMS + 2 * config.grid.reach + 3 + MAGNITUDE_LATENCY + 2
    return BankLatencies(decided, decided + divider_latency(BETWEEN_BINS) + 3)


def _bank_update(config: Config) -> int:
    """The cycles from a bank's last sample until the link's offset and gain are there."""
    decided, done = bank_latencies(config)
    return max(decided + 1 + divider_latency(config.formats["gain"]), done)


def _arithmetic(config: Config) -> int:
    return max(newton_latency(config), 1 + divider_latency(config.formats["gain"]))


def overlapped_pass(config: Config) -> int:
    """The cycles from one overlapped pass to the next: its samples, or the update that it hides."""
    return max(config.length + 4, _arithmetic(config) + 12)


def _pass_cycles(config: Config) -> tuple[int, int, int]:
    """A pass's length until its verdict, until its arithmetic is done, and to the output turn."""
    turned = NCO_PHASE_LATENCY + turn_latency(config) + 1
    summed = PRODUCT_TIME + config.length
    # With overlap, every update goes through one more register.
    return summed + VERDICT_LAG + 1, summed + _arithmetic(config) + 1 + config.overlap, turned


def _sweep_cycles(config: Config, sweeps: int, tracking: bool = False) -> int:
    """The cycles from the first pass to the start of the one that gives the last verdict."""
    _, plain, turned = _pass_cycles(config)
    count = config.transmitters
    updates, searches = count * sweeps, 0 if tracking else count * config.search_sweeps
    # Each update opens with a pass that also turns the last link's gain, except the very first.
    opening = max(plain, turned + 1)
    if config.has_bank and searches:
        last_sample = PRODUCT_TIME - MULTIPLIER_LATENCY + config.length - 1
        # The first search is over before the first pass.
        cycles = (searches - 1) * max(
            last_sample + _bank_update(config) + 1 + config.overlap, opening
        )
    else:
        cycles = searches * (PRODUCT_TIME + search_latency(config) + 1 + config.overlap + plain)
    if not config.overlap:
        cycles += (updates - searches) * opening - tracking * (opening - plain)
    elif updates > searches:
        # One more pass drains the last update. Only the last sweep's gains are turned.
        slot = overlapped_pass(config)
        cycles += (updates - searches + 1) * slot + (count - 1) * max(turned + 1 - slot, 0)
    if not config.expanded:
        cycles += (updates + max(searches, count)) * plain
    return cycles


def _intake(config: Config, tracking: bool) -> int:
    """The cycles from the last input beat to the first pass."""
    if tracking or not config.has_bank:
        return _INTAKE
    return _PREVIEW + _bank_update(config) + 2


def worst_latency(config: Config, tracking: bool = False) -> int:
    """The most cycles from the last sample in to the last result out, if the core was idle.

    The worst frame uses every sweep, and every search moves its link.
    """
    verdict, _, turned = _pass_cycles(config)
    sweeps = config.tracking_sweeps if tracking else config.max_sweeps
    closing = max(verdict, turned) + config.lanes * config.transmitters
    return _intake(config, tracking) + _sweep_cycles(config, sweeps, tracking) + closing


def worst_interval(config: Config, tracking: bool = False) -> int:
    """The most cycles between the results of frames sent back to back, with no back-pressure."""
    latency = worst_latency(config, tracking)
    if not config.has_bank or tracking:
        return latency + config.has_bank
    # The first search goes through the waiting frame once the last frame has made its own. At the
    # latest that is at its verdict, and sooner if its closing pass can have no search.
    hidden = config.lanes * config.transmitters + 2
    if (
        config.search_sweeps <= 2 or config.overlap
    ) and config.transmitters * config.max_sweeps > 1:
        hidden += _pass_cycles(config)[0] - LISTEN_TIME
    divided = 4 + divider_latency(config.formats["gain"]) - _intake(config, False)
    return latency + max(config.length - hidden, divided)


def untuned_notice(config: Config) -> str | None:
    """What to tell a user whose core has a far longer worst case than it needs, if it looks so."""
    reasons = []
    if config.max_sweeps >= default_max_sweeps(config.expanded):
        reasons.append(f"max_sweeps is {config.max_sweeps}, which few frames need")
    if config.search_block == 1 and longest_block(config.length, config.cfo_range) >= 8:
        reasons.append("the search transforms far more than the offset range")
    return (
        f"the schedule looks untuned: {', and '.join(reasons)}. The worst frame takes "
        f"{worst_latency(config):,} cycles; `sagesync tune` finds a shorter schedule"
        if reasons
        else None
    )


def frame_cycles(config: Config) -> int:
    """The cycles of a typical frame, and a quarter more for stalls. Runs are sized by it."""
    usual = config.search_sweeps + (2 if config.expanded else 20)
    sweeps = config.max_sweeps if config.overlap else min(usual, config.max_sweeps)
    # A bank's frame may have no other pass than the closing one.
    closing = _intake(config, False) + _pass_cycles(config)[0] if config.has_bank else 0
    return (config.length + _sweep_cycles(config, sweeps) + closing) * 5 // 4


def timeout(config: Config) -> int:
    """The cycles without a transfer that mean a hang.

    The margin covers the measuring of the pilots, and leaves room for a user's own, slower RTL,
    which may take the lanes one after another.
    """
    return 10_000 + 16 * config.lanes * max(worst_latency(config), worst_latency(config, True))
