"""The estimate that every engine returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import wrap_cycles
from ..likelihood.bound import Bound, cramer_rao_bound
from ..status import Status


def noise_samples(transmitters: int, length: int) -> float:
    """The residual's degrees of freedom in complex samples: each link fits three real numbers."""
    return length - 1.5 * transmitters


@dataclass(frozen=True, kw_only=True, eq=False)
class Estimate:
    """Offsets and gains of every link. Arrays lead with ``[frames, antennas]``."""

    cfo: np.ndarray
    """``[frames, antennas, transmitters]``, in cycles per sample."""
    channel: np.ndarray
    """``[frames, antennas, transmitters]``, complex, at the first pilot sample."""
    residual_power: np.ndarray
    """``[frames, antennas]``: mean power left when all links are cancelled."""
    sweeps: np.ndarray
    """``[frames, antennas]``: how often each link was updated."""
    status: np.ndarray
    """``[frames, antennas]``: :class:`Status` flags."""
    pilots: np.ndarray = field(repr=False)

    @classmethod
    def from_rows(
        cls,
        shape: tuple[int, ...],
        pilots: np.ndarray,
        spoilt: np.ndarray,
        *,
        cfo: np.ndarray,
        channel: np.ndarray,
        residual_power: np.ndarray,
        sweeps: np.ndarray,
        status: np.ndarray,
    ) -> Self:
        """Fold one result a row back to ``shape``, which is ``(frames, antennas)``."""
        return cls(
            cfo=cfo.reshape(*shape, -1),
            channel=channel.reshape(*shape, -1),
            residual_power=residual_power.reshape(shape),
            sweeps=sweeps.astype(np.int64).reshape(shape),
            status=np.where(spoilt, int(Status.NOT_FINITE), status).astype(np.int64).reshape(shape),
            pilots=pilots,
        )

    @property
    def noise_variance(self) -> np.ndarray:
        """``[frames, antennas]``: the residual power, corrected for the parameters fitted."""
        transmitters, length = self.pilots.shape
        return self.residual_power * length / noise_samples(transmitters, length)

    @cached_property
    def cfo_std(self) -> np.ndarray:
        """The offsets' standard deviation by the CRB, at the estimated gains and noise."""
        bound = cramer_rao_bound(self.pilots, self.cfo, self.channel, self.noise_variance)
        return np.sqrt(bound.cfo)


def error_ratios(
    result: Estimate, cfo: ArrayLike, channel: ArrayLike, bound: Bound
) -> tuple[np.ndarray, np.ndarray]:
    """Each link's squared error over its own CRB: for the offset, and for the gain."""
    return (
        wrap_cycles(result.cfo - cfo) ** 2 / bound.cfo,
        np.abs(result.channel - channel) ** 2 / bound.channel,
    )
