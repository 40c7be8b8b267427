"""The main core's worst-case timing in clock cycles, added up from its blocks' latencies."""

from ...model.sage.config import Config
from ..lib.divider import divider_latency
from ..lib.nco import Nco
from .channel_divide import turn_latency
from .lane import PRODUCT_TIME, VERDICT_LAG
from .newton import newton_latency
from .search import search_cycles

# From the last input beat to the first pass.
_INTAKE = 3


def _pass_cycles(config: Config) -> tuple[int, int, int]:
    """Lengths of a pass: until its verdict, until its arithmetic is done, and the output turn."""
    arithmetic = max(newton_latency(config), 1 + divider_latency(config.formats["gain"]))
    turned = Nco.phase_latency + turn_latency(config) + 1
    summed = PRODUCT_TIME + config.length
    return summed + VERDICT_LAG + 1, summed + arithmetic + 1, turned


def _frame_cycles(config: Config, tracking: bool) -> int:
    """From the first pass to the start of the one that gives the last verdict."""
    _, plain, turned = _pass_cycles(config)
    searching = PRODUCT_TIME + search_cycles(config) + 1
    count = config.transmitters
    updates = count * (config.tracking_sweeps if tracking else config.max_sweeps)
    searches = 0 if tracking else count * config.search_sweeps
    # Each update opens with a pass that also turns the last link's gain, except the very first.
    opening = max(plain, turned + 1)
    if tracking:
        cycles = plain + (updates - 1) * opening
    else:
        cycles = searches * (searching + plain) + (updates - searches) * opening
    if config.method != "px-sage":
        cycles += (updates + max(searches, count)) * plain
    return cycles


def worst_latency(config: Config, tracking: bool = False) -> int:
    """From the last sample in to the last result out, for a frame that finds the core idle.

    The worst frame uses every sweep, and every search moves its link.
    """
    verdict, _, turned = _pass_cycles(config)
    beats = config.lanes * config.transmitters
    return _INTAKE + _frame_cycles(config, tracking) + max(verdict, turned) + beats


def worst_interval(config: Config, tracking: bool = False) -> int:
    """Between the results of such frames, sent back to back with no back-pressure."""
    _, plain, _ = _pass_cycles(config)
    emitted = worst_latency(config, tracking) - _INTAKE + 1
    # The abandoned pass must drain before the next frame starts.
    return max(emitted, _frame_cycles(config, tracking) + plain - 1) + 2
