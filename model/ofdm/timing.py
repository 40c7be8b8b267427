"""The OFDM core's timing in clock cycles. The blocks in ``hdl/ofdm`` take their latencies here."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..arith.timing import (
    MAGNITUDE_LATENCY,
    MULTIPLIER_LATENCY,
    NCO_LATENCY,
    cordic_latency,
    tree_depth,
)
from ..formats import Format
from .config import OfdmConfig
from .delay_line import DC_LOOKAHEAD
from .detection import WARNING, DetectorParameters
from .points import ANGLE_GUARD_BITS, combined_bits
from .ports import WEIGHT_BITS

# The detector's stages: cycles from a sample to its sector, its lag correlation and its ramp.
SECTOR_LATENCY = 3
LAG_TIME = SECTOR_LATENCY + 3
RAMP_TIME = LAG_TIME + SECTOR_LATENCY + 2
SCORE_LATENCY = 3
FIT_LATENCY = SCORE_LATENCY + 2
COUNTED_AT_ONCE = 4
PRODUCT_LATENCY = 4
"""From an address of the correlator's ring to its product."""
DC_TRACKER_LATENCY = DC_LOOKAHEAD + 2
STALL_STEPS = 6
"""The stream moves by fewer samples than this once a reason to stall it has arisen."""


class FrontEnd(NamedTuple):
    """What the blocks that carry the stream need, for another core that borrows them."""

    formats: Mapping[str, Format]
    dc_window: int
    antennas: int = 1


StreamSettings = OfdmConfig | FrontEnd


def dc_filter_latency(config: StreamSettings) -> int:
    return 3 if config.dc_window else 1


def ramp_time(detector: DetectorParameters) -> int:
    """The ramp comes from an old angle, so its pipeline can be taken out of that delay."""
    return max(RAMP_TIME - detector.turn_delay, SECTOR_LATENCY)


def detector_latency(detector: DetectorParameters) -> int:
    taps = len(detector.template)
    summed = ramp_time(detector) + 2 + tree_depth(taps, COUNTED_AT_ONCE) if taps else LAG_TIME
    return summed + MAGNITUDE_LATENCY + SCORE_LATENCY


def score_time(config: OfdmConfig) -> int:
    """The cycles from a filtered sample to the best antenna's score, or to the user's mark."""
    detector = config.detector
    return detector_latency(detector) + tree_depth(config.antennas, 2) if detector else 1


def finder_latency(config: OfdmConfig) -> int:
    return score_time(config) + config.anchor + config.hold + 1


def combiner_cycles(config: OfdmConfig) -> tuple[int, int, int]:
    """The combiner's cycles of weighting, its cycles of normalising, and its latency."""
    f, antennas = config.formats, config.antennas
    weighting = WEIGHT_BITS + tree_depth(antennas, 2) if antennas > 1 else 0
    shifts = combined_bits(f, config.windows, antennas) - f["correlation"].width
    return weighting, shifts, max(weighting + shifts + 1, 2)


def updater_latency(formats: Mapping[str, Format], lag_bits: int) -> int:
    return lag_bits + formats["coefficient"].width + 3


def _term_stages(config: OfdmConfig) -> list[int]:
    """The latencies of the combiner, the CORDIC and the updater, which each sum passes in turn."""
    angle, lag = config.formats["angle"].width, max(term.lag for term in config.terms)
    return [
        combiner_cycles(config)[2],
        cordic_latency(angle + 1, angle + ANGLE_GUARD_BITS),
        updater_latency(config.formats, lag.bit_length()),
    ]


class Pass(NamedTuple):
    """One pass of the correlator: ``idle`` cycles, then ``products`` of two runs of samples."""

    early: int
    late: int
    products: int
    idle: int = 0
    opens: bool = True
    closes: bool = True


def correlator_passes(config: OfdmConfig) -> list[Pass]:
    """The passes of all terms, spaced so that no later stage is still busy when a sum comes."""
    passes, spacing = [], max(_term_stages(config)) + 1
    for first, lag, count, _, measures, _ in config.terms:
        if measures:
            idle = max(spacing - 2 * count, 0) if passes else 0
            passes.append(Pass(first, first, count, idle, closes=False))
            passes.append(Pass(first + lag, first + lag, count, opens=False))
        passes.append(Pass(first, first + lag, count, max(spacing - count, 0) if passes else 0))
    return passes


def estimator_latency(config: OfdmConfig) -> int:
    correlating = sum(each.idle + each.products for each in correlator_passes(config))
    return correlating + PRODUCT_LATENCY + 1 + sum(_term_stages(config))


def packet_latency(config: OfdmConfig) -> int:
    """The cycles from a packet's first sample in to its beat on ``m_packet``."""
    return dc_filter_latency(config) + finder_latency(config) + estimator_latency(config) + 3


def derotator_latency(config: OfdmConfig) -> int:
    """A sample waits for its packet's offset, and for the DC tracker if there is one."""
    turned = packet_latency(config) + 2 * STALL_STEPS + NCO_LATENCY
    return max(turned, DC_TRACKER_LATENCY if config.dc_window else 0) + MULTIPLIER_LATENCY


def sample_latency(config: OfdmConfig) -> int:
    """The cycles from a sample in to its corrected sample out, at one sample a cycle."""
    return derotator_latency(config) + 3


def interval(config: OfdmConfig) -> int:
    """The least spacing of detections, in cycles, that never stalls the input.

    A detection is estimated before it can be dropped as faint, so it counts like a packet.
    """
    return estimator_latency(config) + WARNING + 3


def stalled_latency(config: OfdmConfig, detections: Sequence[int]) -> int:
    """The longest delay of a sample if the detections begin at these samples.

    Each one that comes too soon holds the stream for the rest of the interval.
    """
    places = np.asarray(detections, np.int64)
    waits = np.cumsum(np.maximum(interval(config) - np.diff(places), 0))
    latency, waits = sample_latency(config), np.concatenate([[0, 0], waits])
    earliest = np.searchsorted(places, places - latency - WARNING)
    return latency + int((waits[1 : len(places) + 1] - waits[earliest]).max(initial=0))


def worst_latency(config: OfdmConfig) -> int:
    """The longest delay of a sample on any input, while both outputs are ready."""
    closest = config.hold + 1 - WARNING
    return stalled_latency(config, range(0, 3 * (sample_latency(config) + closest), closest))


def frame_cycles(config: OfdmConfig) -> int:
    """The cycles of a typical packet, by which runs are sized. Most streams hold one or two."""
    return config.preamble.length + sample_latency(config)


def timeout(config: OfdmConfig) -> int:
    """The cycles without a transfer that mean a hang, with room for a user's own, slower RTL."""
    return 10_000 + 8 * (sample_latency(config) + interval(config))
