"""The stop rule and the test for a missing signal, on logarithms of energies.

In fixed point the residual energy jitters by far more than the float rule's tolerance, because
every update redraws the rounding errors. So the rule looks at what makes that energy fall: how much
each link's replica moved, ``E |dh|**2`` by its gain and ``E |h|**2 (2 pi step)**2 var(tau)`` by its
offset, where ``E`` is the pilot's energy.

The fast model compiles these same functions, so they take plain integers and record nothing.
"""

import math
from typing import NamedTuple

from ...arith.logarithm import LOG_FRACTION, log_constant, logarithm, magnitude
from ...iq import NOMINAL_RMS
from ...likelihood.search import detection_threshold
from ..config import Config
from ..points import time_bits
from ..result import noise_samples

STILL, MOVED = -2048, 2047
"""Below and above every energy's logarithm."""
MAX_FLOOR_SHIFT = 31


class ConvergenceParameters(NamedTuple):
    """The stop rule's constants, as logarithms. Energies are words of ``gain**2 product``."""

    step: int
    """The factor that turns a squared step into a share of the link's energy."""
    tolerance: int
    """The share of the residual energy below which a movement counts as none."""
    floor: int
    """Movement that rounding alone always causes."""
    jitter: int
    """Movement that rounding can keep up for ever."""
    detection: int
    """The share of the residual energy that a link must exceed to count as present."""


def _rounding_noise(config: Config) -> float:
    """Roughly, the variance that the datapath adds to a sample at the nominal level."""
    f = config.formats
    step = {point: 4.0**-each.fraction / 6 for point, each in f.items()}
    relative = (2 * math.pi) ** 2 * step["phase"] + step["phasor"] + step["rotated"]
    replicas = config.transmitters * (step["weighted"] + step["replica"])
    return NOMINAL_RMS**2 * relative + replicas + step["residual"] + step["product"]


def convergence_parameters(config: Config) -> ConvergenceParameters:
    f = config.formats
    unit = 2.0 ** (2 * f["gain"].fraction + f["product"].fraction)
    variance = unit / 4.0 ** f["error"].fraction / noise_samples(*config.pilots.shape)
    # The published update has about three of its last steps still to go, so it stops later.
    rounding = _rounding_noise(config) * unit / (1 if config.expanded else 8)
    return ConvergenceParameters(
        step=log_constant(2 * math.pi * 4.0 ** (time_bits(config.length) - f["step"].fraction)),
        tolerance=log_constant(config.tolerance * variance),
        floor=log_constant(2 * rounding),
        jitter=log_constant(64 * rounding),
        detection=log_constant(detection_threshold(config.length) * variance),
    )


def log_magnitude(re: int, im: int) -> int:
    return logarithm(magnitude(re, im))


def floor_shift(log_spread: int) -> int:
    """The shift that puts the Newton floor at about a quarter of the pilot's own curvature."""
    return min(max(1 - (log_spread >> LOG_FRACTION), 0), MAX_FLOOR_SHIFT)


def log_square(re: int, im: int, base: int) -> int:
    """The logarithm of ``|re + j im|**2``, plus ``base``. One LSB is only rounding, and is 0."""
    size = magnitude(re, im)
    return 2 * logarithm(size) + base if size > 1 else STILL


def link_energies(
    gain_re: int,
    gain_im: int,
    change_re: int,
    change_im: int,
    step: int,
    log_energy: int,
    log_spread: int,
    thresholds: ConvergenceParameters,
) -> tuple[int, int]:
    """The energy of a link's replica, and the larger of the two by which it just moved."""
    strength = log_square(gain_re, gain_im, log_energy)
    by_offset = log_square(step, 0, max(strength, 0) + log_spread + thresholds.step)
    return strength, max(log_square(change_re, change_im, log_energy), by_offset)


def stop_rule(
    error_energy: int, weakest: int, moved: int, before: int, thresholds: ConvergenceParameters
) -> tuple[bool, bool, bool]:
    """Whether to stop; whether stopping would count as converged; and whether a link is lost.

    Within the jitter, a sweep that moved no less than the one ``before`` shows a limit cycle.
    Cut off by the sweep limit, a frame has also converged if a further sweep, shrinking as the last
    one did, would have been still.
    """
    noise = logarithm(error_energy)
    threshold = max(noise + thresholds.tolerance, thresholds.floor)
    still, jitters = moved <= threshold, moved <= thresholds.jitter
    fading = before != MOVED and 2 * moved - before <= threshold
    settled = still or (jitters and moved >= before)
    return settled, still or jitters or fading, weakest <= noise + thresholds.detection
