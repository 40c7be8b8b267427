"""The constants that the models and the hardware derive from a configuration."""

from functools import lru_cache
from typing import NamedTuple

from ..arith.logarithm import LOG_FRACTION, log_constant
from ..sage.points import time_bits
from .config import BasisConfig
from .tables import SLOPE_FRACTION, ramp_bits

MATCH = 7
"""A peak matches above this many sixteenths of three for each of the template's samples.

That is a correlation coefficient of about 0.4.
"""
_UNSETTLED = 32
"""A link is flagged if its last movement was this many times what would have stopped the frame."""


class Parameters(NamedTuple):
    """Shifts are to the left. ``signal`` and ``residual`` are sums of squared words."""

    first_bin: int
    bin_spacing: int
    """The search's offsets, as ``offset`` words."""
    reach: int
    """The largest ``offset`` word that counts as within the range."""
    fraction: int
    """The fraction bits in which residuals and replicas are added."""
    projection_fraction: int
    ramp_fraction: int
    step_fraction: int
    """The fraction bits of the slope's sum over the signal, in cycles per sample."""
    margin_shift: int
    """Brings a residual to about eight noise variances, in the units of a signal."""
    level_factor: int
    level_shift: int
    """The search's outer levels begin at the residual's summed magnitudes times these."""
    snr_unit: int
    """The logarithm of a signal's unit over a residual's."""
    faint: int
    """The logarithm of a signal that is only rounding."""
    tolerance: int
    """The logarithm of the share of its residual by which a link that is still may move."""
    jitter: int
    """The logarithm of the share of its signal by which rounding alone moves it."""
    floor: int
    """The logarithm of the movement that rounding causes at any level."""
    unsettled: int


@lru_cache(maxsize=64)
def parameters_of(config: BasisConfig) -> Parameters:
    f, basis, bins = config.formats, config.basis, config.search_bins
    turn, span = 1 << f["offset"].width, time_bits(basis.window)
    spacing = max(round(2 * config.cfo_range * turn / bins), 1)
    signal_fraction = 2 * f["gain"].fraction - config.energy_bits
    unit = 2 * f["error"].fraction - signal_fraction
    noise = {point: 4.0 ** (f["error"].fraction - each.fraction) for point, each in f.items()}
    rounding = basis.window * (noise["weighted"] + noise["replica"] + noise["error"])
    rounding += basis.count * 2.0**unit
    # A replica is no steadier than the NCO's table, and than one step of its offset.
    jitter = 16 * 4.0 ** -f["phase"].width + 4.0 ** -f["phasor"].fraction
    jitter += (8 * basis.duration / turn) ** 2
    slope_fraction = f["moment"].fraction + f["residual"].fraction
    # The best threshold of a two-bit quantiser is a quarter above a part's mean magnitude.
    share = 1.25 / (2 * config.frame)
    level_shift = (log_constant(share) >> LOG_FRACTION) - 1
    return Parameters(
        first_bin=-(spacing * (bins - 1) // 2),
        bin_spacing=spacing,
        reach=min(round((config.cfo_range + 0.25 / basis.duration) * turn), turn // 2),
        fraction=max(f[point].fraction for point in ("sample", "residual", "replica")),
        projection_fraction=f["product"].fraction + f["pilot"].fraction + config.energy_bits,
        ramp_fraction=SLOPE_FRACTION + span,
        step_fraction=slope_fraction - signal_fraction - ramp_bits(basis),
        margin_shift=min(4 - span, -1) - unit,
        level_factor=round(share * 2.0**-level_shift),
        level_shift=level_shift,
        snr_unit=unit << LOG_FRACTION,
        faint=log_constant(8 * basis.count),
        tolerance=log_constant(config.tolerance / basis.window),
        jitter=log_constant(jitter) + (unit << LOG_FRACTION),
        floor=log_constant(rounding),
        unsettled=log_constant(_UNSETTLED),
    )
