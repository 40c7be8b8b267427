"""The largest I or Q value that any input could bring to each point of the main core.

Each bound is on the value before the point's overflow rule, given that the points before it obey
theirs. The pilots are the configuration's own.
"""

import math

import numpy as np

from ...model import Config
from ...model.iq import component_peak
from ...model.likelihood.search import search_size
from ...model.sage.points import time_bits

_ROOT2 = math.sqrt(2)


def worst_case(config: Config) -> dict[str, float]:
    """Interval arithmetic along the datapath, with each rounding's error added."""
    formats = config.formats
    reach: dict[str, float] = {}

    def step(point: str) -> float:
        return 2.0 ** -formats[point].fraction

    def limit(point: str) -> float:
        return 2.0 ** (formats[point].integer - 1)

    def through(point: str, value: float) -> float:
        """Record what can arrive, and return what can leave."""
        reach[point] = value + step(point)
        return min(reach[point], limit(point))

    stored = config.pilots / component_peak(config.pilots)[:, None]
    stored = formats["pilot"].from_float(stored.view(float)).astype(float).view(complex)
    stored *= step("pilot")
    magnitude = float(np.abs(stored).max())
    reach |= {"sample": 1.0, "pilot": 1.0, "phasor": 1.0, "twiddle": 1.0, "phase": 0.5}
    phasor = 1 + _ROOT2 * step("phasor")

    # The residual carries each frame's earlier estimates, which only their formats bound.
    gain = limit("gain")
    weighted = through(
        "weighted", gain * float(np.abs(stored[..., None].view(float)).sum(-1).max())
    )
    replica = through("replica", _ROOT2 * weighted * phasor)
    # The link being updated is left out of the residual; every exchange may round once.
    drift = config.max_sweeps * config.transmitters * step("residual")
    others = (config.transmitters - 1) * replica
    residual = min(1 + step("sample") + others + drift, limit("residual"))
    saturates = residual == limit("residual")
    through("residual", residual + 2 * replica if saturates else residual)
    through("error", residual + replica)

    rotated = _ROOT2 * step("rotated") + magnitude * phasor
    through("rotated", magnitude * phasor)
    product = through("product", _ROOT2 * residual * rotated)
    through("ramp", product * config.length / 2 ** time_bits(config.length))
    # Butterflies halve, so only a twiddle that rounds outward lets a magnitude grow.
    stages = search_size(config.length).bit_length() - 1
    growth = (1 + step("twiddle")) ** stages
    through("search", _ROOT2 * (product + stages * step("search")) * growth)

    # S1 and S2 are scaled by S0, which can cancel to nothing while they do not.
    moment = through("moment", math.inf)
    through("slope", 2 * moment)
    through("curvature", 2 * moment)
    through("step", math.inf)
    through("offset", 0.5 + limit("step"))
    # The divisor is the pilot's energy as the datapath measures it: half of it allows for rounding.
    weakest = float((np.abs(stored) ** 2).mean(axis=1).min())
    through("gain", 2 * product / weakest if weakest else math.inf)
    through("channel", _ROOT2 * gain)
    return {point: reach[point] for point in formats}
