"""The main core's timing in clock cycles. The blocks in ``hdl/sage`` take their latencies here."""

from ..arith.timing import MAGNITUDE_LATENCY, NCO_PHASE_LATENCY, cordic_latency, divider_latency
from ..likelihood.search import search_bins, search_size
from .config import Config
from .fixed.lane import cordic_size

PRODUCT_TIME = 14
"""From a pass's first cycle to its first product, through the canceller and the correlator."""
VERDICT_LAG = 3
"""From S0 to S2, by when the stop rule has also seen the residual energy."""
NEWTON_SETUP = 11
"""From S0 to the Newton update's floored denominator."""
NEWTON_BITS_PER_CYCLE = 2
SEARCH_READ, BUTTERFLY = 3, 4
"""From an index of the search to its data, and from there to the write of a butterfly's results."""
_INTAKE = 3
"""From the last input beat to the first pass."""


def newton_latency(config: Config) -> int:
    return NEWTON_SETUP + divider_latency(config.formats["step"], NEWTON_BITS_PER_CYCLE)


def turn_latency(config: Config) -> int:
    return cordic_latency(*cordic_size(config)) + 1


def search_latency(config: Config) -> int:
    """The cycles from the first product until the search is no longer busy."""
    size = search_size(config.length)
    butterflies = size // 2 * (size // 2).bit_length() + SEARCH_READ + BUTTERFLY - 1
    candidates = 1 + min(2 * search_bins(config.length, config.cfo_range) + 1, size)
    return butterflies + candidates + SEARCH_READ + MAGNITUDE_LATENCY


def _pass_cycles(config: Config) -> tuple[int, int, int]:
    """A pass's length until its verdict, until its arithmetic is done, and to the output turn."""
    arithmetic = max(newton_latency(config), 1 + divider_latency(config.formats["gain"]))
    turned = NCO_PHASE_LATENCY + turn_latency(config) + 1
    summed = PRODUCT_TIME + config.length
    return summed + VERDICT_LAG + 1, summed + arithmetic + 1, turned


def _sweep_cycles(config: Config, sweeps: int, tracking: bool = False) -> int:
    """The cycles from the first pass to the start of the one that gives the last verdict."""
    _, plain, turned = _pass_cycles(config)
    searching = PRODUCT_TIME + search_latency(config) + 1
    count = config.transmitters
    updates, searches = count * sweeps, 0 if tracking else count * config.search_sweeps
    # Each update opens with a pass that also turns the last link's gain, except the very first.
    opening = max(plain, turned + 1)
    if tracking:
        cycles = plain + (updates - 1) * opening
    else:
        cycles = searches * (searching + plain) + (updates - searches) * opening
    if not config.expanded:
        cycles += (updates + max(searches, count)) * plain
    return cycles


def _worst_sweep_cycles(config: Config, tracking: bool) -> int:
    sweeps = config.tracking_sweeps if tracking else config.max_sweeps
    return _sweep_cycles(config, sweeps, tracking)


def worst_latency(config: Config, tracking: bool = False) -> int:
    """The most cycles from the last sample in to the last result out, if the core was idle.

    The worst frame uses every sweep, and every search moves its link.
    """
    verdict, _, turned = _pass_cycles(config)
    beats = config.lanes * config.transmitters
    return _INTAKE + _worst_sweep_cycles(config, tracking) + max(verdict, turned) + beats


def worst_interval(config: Config, tracking: bool = False) -> int:
    """The most cycles between the results of frames sent back to back, with no back-pressure."""
    _, plain, _ = _pass_cycles(config)
    emitted = worst_latency(config, tracking) - _INTAKE + 1
    # The abandoned pass must drain before the next frame starts.
    return max(emitted, _worst_sweep_cycles(config, tracking) + plain - 1) + 2


def frame_cycles(config: Config) -> int:
    """The cycles of a typical frame, and a quarter more for stalls. Runs are sized by it."""
    usual = config.search_sweeps + (2 if config.expanded else 20)
    return (config.length + _sweep_cycles(config, min(usual, config.max_sweeps))) * 5 // 4


def timeout(config: Config) -> int:
    """The cycles without a transfer that mean a hang.

    The margin covers the measuring of the pilots, and leaves room for a user's own, slower RTL,
    which may take the lanes one after another.
    """
    return 10_000 + 16 * config.lanes * max(worst_latency(config), worst_latency(config, True))
