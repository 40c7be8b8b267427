"""The basis core's timing in clock cycles. The blocks in ``hdl/basis`` take it from here."""

import math
from typing import NamedTuple

from ..arith.timing import (
    MAGNITUDE_LATENCY,
    MULTIPLIER_LATENCY,
    NCO_LATENCY,
    divider_latency,
    tree_depth,
)
from ..ofdm.delay_line import DC_OPENING_BITS
from ..ofdm.timing import STALL_STEPS
from .config import BANKS, BasisConfig

HIDDEN_TIME, ENERGY_TIME = 6, 9
"""From the canceller's start to sample 0 of its new residual, and to that sample's square."""
TURN_LATENCY = MULTIPLIER_LATENCY + 1
"""Of a product with the phasor, whose DSP blocks have input registers of their own."""
SEGMENT = 8
"""The correlators between two of the registers that carry the search's controls along."""
EVALUATOR_LATENCY = 8
GAIN_READ = 4
"""The cycles that each gain takes to be read and sent."""
GAIN_FAN = 4
DETECTOR_LATENCY = 3 + MAGNITUDE_LATENCY + 6
"""The samples from the DC filter's input to the trigger."""
CLEAN_LATENCY = 3
"""The samples from the DC tracker's input to the estimator's."""


class PassTimes(NamedTuple):
    """The cycles from a pass's first to these, for its sample 0."""

    operands: int
    """The inputs of the array's DSP blocks."""
    weighted: int
    replica: int


def pass_times(config: BasisConfig) -> PassTimes:
    count = config.basis.count
    operands = max(NCO_LATENCY + TURN_LATENCY + 3, count + 4)
    weighted = operands + 3 + tree_depth(count, 2)
    return PassTimes(operands, weighted, weighted + TURN_LATENCY)


def projection_cycles(config: BasisConfig) -> int:
    count, summed = config.basis.count, pass_times(config).operands + 2 + config.basis.window
    return summed + count + tree_depth(count, GAIN_FAN) + 5


def step_cycles(config: BasisConfig) -> int:
    summed = pass_times(config).replica + 5 + config.basis.window
    return summed + divider_latency(config.formats["step"]) + 3


def cancel_cycles(config: BasisConfig) -> int:
    return pass_times(config).replica - 2 + ENERGY_TIME + config.basis.window + EVALUATOR_LATENCY


def load_cycles(config: BasisConfig) -> int:
    return 2 + ENERGY_TIME + config.basis.lead + config.frame


def search_read_time(config: BasisConfig) -> int:
    """From a pass's last template sample until its first delay's peaks are compared."""
    return 9 + math.ceil(config.correlators / SEGMENT) + MAGNITUDE_LATENCY


def search_cycles(config: BasisConfig) -> int:
    passes = config.search_bins // BANKS * math.ceil(config.delays / config.correlators)
    matching = passes * (config.correlators + len(config.basis.template))
    return matching + search_read_time(config) + config.correlators + 4


def _frame_cycles(config: BasisConfig, sweeps: int, searches: int) -> int:
    """The cycles from a frame's last sample to its last result, with the controller's own."""
    links, projection = config.transmitters, projection_cycles(config) + 3
    update = projection + step_cycles(config) + 1 + cancel_cycles(config) + 4
    search = config.search_bins * projection
    if config.delays > 1:
        search = search_cycles(config) + 1 + projection
    # A link's first search takes the place of its first projection.
    searching = links * (searches * search - bool(searches) * (projection - 1))
    passes = links * (sweeps * update + config.shift_sweeps * projection) + searching
    return 6 + load_cycles(config) + passes + links * (4 + GAIN_READ * config.basis.count)


def worst_latency(config: BasisConfig, tracking: bool = False) -> int:
    """The most cycles from a frame's last sample to its last result, if the core was idle."""
    return _frame_cycles(config, config.max_sweeps, 0 if tracking else config.search_sweeps)


def worst_interval(config: BasisConfig, tracking: bool = False) -> int:
    """The most cycles between the results of frames sent back to back, with no back-pressure."""
    return worst_latency(config, tracking) + 2


class StreamTimes(NamedTuple):
    """A receiver's delays, in samples."""

    lookback: int
    """From a frame's first sample to the one that set off the detector."""
    first_trigger: int
    """The first sample that can do so, when the levels and the DC are known."""
    dead: int
    """From one trigger until the next can come."""
    line: int
    """How long a sample waits for the detector."""
    deadline: int
    """From a trigger until its results must be out."""
    spacing: int
    """From a burst that is taken to the next one that can be."""
    derotator: int
    latency: int
    """From a sample in to its corrected one out."""


def stream_times(config: BasisConfig) -> StreamTimes:
    window, onset = config.detector_window, config.basis.template.start - config.basis.lead
    # A weak burst takes most of a window to show, and a strong one shows by its pulses' tails.
    lookback = max(onset, 0) + window - window // 4
    line = lookback + DETECTOR_LATENCY + 1
    working = math.ceil((worst_latency(config) + 4) / config.cycles_per_sample)
    deadline = CLEAN_LATENCY + config.frame + working + 1
    turn = deadline + STALL_STEPS + 2
    derotator = turn - CLEAN_LATENCY - 1 + NCO_LATENCY + MULTIPLIER_LATENCY
    return StreamTimes(
        lookback=lookback,
        first_trigger=max(6 * window, (1 << DC_OPENING_BITS) + lookback),
        dead=max(config.frame, 5 * window),
        line=line,
        deadline=deadline,
        spacing=turn + 1,
        derotator=derotator,
        latency=line + CLEAN_LATENCY + derotator,
    )


def burst_latency(config: BasisConfig) -> int:
    """The most cycles from a frame's last sample to its last result, at the highest rate."""
    waiting = stream_times(config).line + CLEAN_LATENCY
    return waiting * config.cycles_per_sample + 1 + worst_latency(config)


def burst_interval(config: BasisConfig) -> int:
    """The fewest cycles between bursts that are both taken, at the highest rate."""
    return stream_times(config).spacing * config.cycles_per_sample


def frame_cycles(config: BasisConfig) -> int:
    """The cycles of a typical frame, and a quarter more for stalls. Runs are sized by it."""
    usual = _frame_cycles(config, min(config.max_sweeps, config.shift_sweeps + 4), 1)
    return (usual + (stream_times(config).spacing if config.detects else config.frame)) * 5 // 4


def timeout(config: BasisConfig) -> int:
    """The cycles without a transfer that mean a hang."""
    return 10_000 + 4 * (worst_latency(config) + config.detects * stream_times(config).latency)
