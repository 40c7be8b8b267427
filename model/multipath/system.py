"""The training block, the multipath channel that it crosses, and the CRB."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import as_complex, as_pilots
from ..errors import InputError
from ..likelihood.bound import Bound
from ..likelihood.separable import Separable
from ..likelihood.shared_offsets import broadcast
from ..util.settings import check_integer


def training_block(symbols: ArrayLike) -> np.ndarray:
    """Time samples, of the same power, from ``[transmitters, subcarriers]`` in FFT order."""
    return np.fft.ifft(np.atleast_2d(as_complex(symbols, "symbols")), norm="ortho")


def delayed(pilots: np.ndarray, taps: int) -> Separable:
    """The matrix V of equation 12: each pilot at each delay, cyclic because of the prefix."""
    length = pilots.shape[1]
    check_integer("taps", taps, 1, length)
    index = (np.arange(length) - np.arange(taps)[:, None]) % length
    return Separable(pilots[:, index].reshape(1, -1, length))


def _link(
    pilots: ArrayLike, cfo: ArrayLike, channel: ArrayLike
) -> tuple[Separable, np.ndarray, np.ndarray]:
    pilots, channel = as_pilots(pilots), as_complex(channel, "channel")
    if channel.ndim != 4 or channel.shape[2] != len(pilots) or not channel.size:
        raise InputError(
            f"channel must be [frames, antennas, {len(pilots)} transmitters, taps], "
            f"not of shape {channel.shape}"
        )
    offsets = broadcast(cfo, channel.shape[:1], "cfo")[:, None]
    return delayed(pilots, channel.shape[3]), offsets, channel.reshape(*channel.shape[:2], -1)


def receive(pilots: ArrayLike, cfo: ArrayLike, channel: ArrayLike) -> np.ndarray:
    """The noiseless block after its prefix is dropped, ``[frames, antennas, samples]``.

    ``cfo`` is ``[frames]`` and ``channel`` is ``[frames, antennas, transmitters, taps]``.
    """
    model, offsets, gain = _link(pilots, cfo, channel)
    return gain @ model.templates[0] * np.exp(1j * offsets[..., None] * model.ramp)


def cramer_rao_bound(
    pilots: ArrayLike, cfo: ArrayLike, channel: ArrayLike, noise_variance: ArrayLike
) -> Bound:
    """Equations 30 and 33: the CRB of each frame's offset and of each of its taps."""
    model, offsets, gain = _link(pilots, cfo, channel)
    bound = model.bound(offsets, gain, broadcast(noise_variance, (len(gain),), "noise_variance"))
    return Bound(bound.cfo[:, 0], bound.channel.reshape(np.shape(channel)))
