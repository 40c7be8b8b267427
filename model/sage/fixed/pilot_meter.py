"""What is measured of a pilot when it is loaded, by correlating it with itself."""

from typing import NamedTuple

from ...arith.logarithm import LOG_FRACTION
from ...arith.multiplier import ComplexWord
from ...arith.quantiser import shift
from ..points import slope_boost, time_bits
from .canceller import load_residual
from .convergence import log_magnitude
from .correlator import accumulate, demodulate, run_nco
from .datapath import Datapath


class Pilot(NamedTuple):
    """A stored pilot and its measurements."""

    words: list[ComplexWord]
    energy: int
    """``sum(|s|**2)``, the denominator of equation (40)."""
    centre: int
    """The sample at which ``tau`` is 0: the energy's centroid, or -1 for the paper's ``t``."""
    log_energy: int
    log_spread: int
    """The logarithm of S2 over S0: the curvature that a clean signal gives."""


def measure_pilot(words: list[ComplexWord], path: Datapath) -> Pilot:
    x = load_residual(words, path.fraction("pilot"), path)
    powers = demodulate(x, words, run_nco(0, 0, path), path)
    centre = 0 if path.config.expanded else -1
    sums = accumulate(powers, centre, path)
    energy = max(sums.s0.re, 1)
    if path.config.expanded:
        # The centroid is S1 over S0. The channel divide finds it, in the sums' unit of time.
        span, first_moment = time_bits(len(words)), sums.s1.re >> slope_boost(path.config.method)
        centroid = path.divide("gain", first_moment, energy, 0, name="centroid")
        half_samples = shift(centroid, span + 1 - path.fraction("gain"))
        centre = (half_samples + 1) // 2 % (1 << span)
        path.next_pass()
        sums = accumulate(powers, centre, path)
    log_energy = log_magnitude(sums.s0.re, 0)
    log_spread = log_magnitude(sums.s2.re, 0) - log_energy
    path.record("log_energy", log_energy, LOG_FRACTION)
    path.record("log_spread", log_spread, LOG_FRACTION)
    return Pilot(words, energy, centre, log_energy, log_spread)
