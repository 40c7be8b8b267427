"""Between users' samples and the basis core's words, for every engine."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import as_complex, as_frames, energy, finite_rows
from ..iq import OFFSET_FRACTION, input_gain
from ..sage.ports import RESIDUAL_FRACTION
from .config import BasisConfig
from .ports import GAIN_FRACTION, Results


class Fitted(NamedTuple):
    """What any engine found, as ``[frames, links]`` in real units, with full scale at 1."""

    cfo: np.ndarray
    delay: np.ndarray
    gains: np.ndarray
    """``[frames, links, waveforms]``, of the orthonormal waveforms, at the window's centre."""
    signal: np.ndarray
    residual: np.ndarray
    """The energies that the link explains, and leaves, in its window."""
    status: np.ndarray
    sweeps: np.ndarray
    """``[frames]``."""

    @classmethod
    def empty(cls, config: BasisConfig, frames: int) -> Self:
        shape = frames, config.transmitters
        gains = np.zeros((*shape, config.basis.count), complex)
        cfo, signal, residual = np.zeros((3, *shape))
        delay, status = np.zeros((2, *shape), np.int64)
        return cls(cfo, delay, gains, signal, residual, status, np.zeros(frames, np.int64))

    @classmethod
    def of_results(cls, results: Results, config: BasisConfig) -> Self:
        records, gains = results
        unit = 2.0 ** (config.energy_bits / 2 - GAIN_FRACTION)
        return cls(
            cfo=records["offset"] * 2.0**-OFFSET_FRACTION,
            delay=records["delay"].astype(np.int64),
            gains=(gains["re"] + 1j * gains["im"]) * unit,
            signal=records["signal"] * 2.0**-RESIDUAL_FRACTION,
            residual=records["residual"] * 2.0**-RESIDUAL_FRACTION,
            status=records["status"].astype(np.int64),
            sweeps=records["sweeps"][:, 0].astype(np.int64),
        )

    def noise_variance(self, config: BasisConfig) -> np.ndarray:
        """The residual's power in each link's window, corrected for the parameters fitted."""
        return self.residual / config.basis.freedom

    def cfo_std(self, config: BasisConfig) -> np.ndarray:
        """The offsets' deviation in white noise.

        Waveforms that the offset is not estimated from can mimic one, and so count as noise too.
        """
        basis, noise = config.basis, self.noise_variance(config)
        if rest := basis.count - basis.leading:
            sizes = energy(basis.given)
            usual = sizes[:, -rest:].mean(axis=1) / sizes[:, :-rest].sum(axis=1) * self.signal
            noise = np.maximum(noise + usual, energy(self.gains[..., -rest:]) / (rest - 0.5))
        with np.errstate(divide="ignore", invalid="ignore"):
            variance = noise * basis.freedom / (basis.information * self.signal)
        return np.sqrt(np.where(self.signal > 0, variance, np.inf))


class Scaled(NamedTuple):
    """Frames as the core's port takes them."""

    rows: np.ndarray
    """``[frames * antennas, frame]``, with full scale at 1."""
    gain: np.ndarray
    """What each row was multiplied by."""
    spoilt: np.ndarray
    """Which rows held NaN or infinity, and are zeros."""
    shape: tuple[int, ...]
    """``(frames, antennas)``."""


def scale_frames(
    samples: ArrayLike, config: BasisConfig, level_db: float = 0.0, full_scale: float | None = None
) -> Scaled:
    """Frames of at least the pilots' length, cut or filled with zeros to the core's, and scaled."""
    array = as_complex(samples, "samples")
    given = array.shape[-1] if array.ndim else 0
    length = min(max(given, config.length), config.frame)
    frames = as_frames(array[..., :length] if given else array, length)
    rows, spoilt = finite_rows(frames)
    gain = input_gain(rows, level_db=level_db, full_scale=full_scale)
    rows = np.pad(rows * gain[:, None], ((0, 0), (0, config.frame - length)))
    return Scaled(rows, gain, spoilt, frames.shape[:2])
