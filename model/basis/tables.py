"""The packet on ``s_pilot``: each link's stored waveforms, and a last row that guides the core."""

import math
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from ..arith.logarithm import log_constant
from ..errors import InputError
from ..iq import component_peak, pack_iq
from ..sage.points import time_bits
from ..sage.ports import PILOT_PORT, PilotPacket
from .config import BasisConfig
from .ports import HEADER, SECTOR_BITS
from .thresholds import Thresholds, thresholds_of
from .waveforms import Basis

SLOPE_FRACTION = 14


class Guide(NamedTuple):
    """What a link's last row says."""

    centre: int
    """The sample of the window at which the gains hold, and the NCO's phase is zero."""
    slope: int
    """The slope of the ramp, which is inversely proportional to the link's curvature."""
    presence: int
    certainty: int
    """These two are the logarithms of its :class:`Thresholds`."""
    template: np.ndarray
    """For each sample of the window, the phase in sixteenths of a turn; or -1 where it is faint."""

    @classmethod
    def of_row(cls, row: np.ndarray) -> Self:
        centre, slope, presence, certainty = (row[: len(HEADER)] >> 16).astype(np.int16).tolist()
        sector = (row % (1 << SECTOR_BITS)).astype(np.int64)
        template = np.where((row >> SECTOR_BITS) & 1, sector, -1)
        return cls(centre, slope, presence, certainty, template)


def ramp_bits(basis: Basis) -> int:
    """A ramp of ``time / 2**time_bits`` stands for ``time / (2 pi curvature)`` over two to this."""
    return math.ceil(-math.log2(2 * np.pi * basis.curvature.min())) + time_bits(basis.window)


@lru_cache(maxsize=16)
def thresholds(config: BasisConfig) -> Thresholds:
    return thresholds_of(config.basis, config.cfo_range, config.delays)


def basis_packet(config: BasisConfig, pilots: np.ndarray | None = None) -> PilotPacket:
    """The packet that loads the configuration's waveforms, or those of other ``pilots``.

    Other pilots must have the same shape, and no far higher peaks or far shorter duration.
    """
    own, other = config.basis, config
    if pilots is not None:
        if np.shape(pilots) != config.pilots.shape:
            raise InputError(f"the core holds pilots of shape {config.pilots.shape}")
        other = config.replace(pilots=pilots)
    basis = other.basis
    stored = basis.orthonormal * 2 ** (config.energy_bits / 2)
    exponent = SLOPE_FRACTION + time_bits(own.window) - ramp_bits(own)
    slope = np.rint(2.0**exponent / (2 * np.pi * basis.curvature))
    if component_peak(stored).max() >= 2 or slope.max() >= 1 << 15:
        raise InputError(
            "these pilots have higher peaks or a shorter duration than the core was built for: "
            "build it from them, and load the others"
        )
    logs = [[log_constant(each) for each in row] for row in thresholds(other)]
    header = np.array([basis.centre, slope, *logs]).T.astype(np.int64) & 0xFFFF
    # The nudge keeps a phase that lies on a sector's edge on one side of it on every platform.
    sector = np.floor(np.angle(basis.given[:, 0]) / (2 * np.pi) * (1 << SECTOR_BITS) + 0.501)
    guide = (sector.astype(np.int64) % (1 << SECTOR_BITS) | (1 << SECTOR_BITS)) * basis.strong
    guide[:, : len(HEADER)] |= header << 16
    rows = np.concatenate([pack_iq(stored, PILOT_PORT), guide[:, None].astype("<u4")], axis=1)
    return PilotPacket(rows.ravel())
