"""The Cramér-Rao bound (CRB) on all CFOs and complex gains together."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import as_pilots, rotated_pilots
from ..errors import InputError

_BLOCK_ELEMENTS = 1 << 18
# Keeps a singular Fisher matrix invertible; a variance that it alone limits is reported infinite.
_RIDGE = 1e-13


class Bound(NamedTuple):
    """The CRB as variances, each ``[..., transmitters]``."""

    cfo: np.ndarray
    """Of the offset, in (cycles per sample) squared."""
    channel: np.ndarray
    """Of the complex gain at the first pilot sample: real and imaginary parts added."""


def cramer_rao_bound(
    pilots: ArrayLike, cfo: ArrayLike, channel: ArrayLike, noise_variance: ArrayLike
) -> Bound:
    """The CRB for each frame's own offsets and gains, from the full Fisher matrix.

    ``cfo`` and ``channel`` are ``[..., transmitters]`` and ``noise_variance`` is ``[...]``.
    A parameter that the pilots cannot determine has an infinite bound.
    """
    pilots = as_pilots(pilots)
    count, length = pilots.shape
    cfo, channel = np.broadcast_arrays(np.atleast_1d(cfo), np.atleast_1d(channel))
    if cfo.shape[-1] != count:
        raise InputError(f"{cfo.shape[-1]} offsets and gains were given for {count} transmitters")
    offsets, phases = cfo.reshape(-1, count), np.angle(channel).reshape(-1, count)
    unit = np.empty((len(offsets), 3 * count))
    block = max(1, _BLOCK_ELEMENTS // (count * length))
    for first in range(0, len(offsets), block):
        rows = slice(first, first + block)
        unit[rows] = _of_unit_gains(pilots, offsets[rows], phases[rows])
    unit = unit.reshape(*cfo.shape[:-1], 3, count)
    noise = np.asarray(noise_variance, dtype=float)[..., None]
    with np.errstate(divide="ignore", invalid="ignore"):
        of_cfo = noise * unit[..., 2, :] / np.abs(channel) ** 2
        of_channel = noise * (unit[..., 0, :] + unit[..., 1, :])
    return Bound(*(np.where(np.isnan(part), np.inf, part) for part in (of_cfo, of_channel)))


def _of_unit_gains(pilots: np.ndarray, cfo: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """Diagonal of the inverse Fisher matrix for unit noise and unit gain magnitudes."""
    signal = rotated_pilots(pilots, cfo) * np.exp(1j * phase)[..., None]
    ramp = 2 * np.pi * np.arange(pilots.shape[1])
    # Derivatives along each gain, across it, and by each offset.
    return unit_variances(np.concatenate([signal, 1j * signal, 1j * ramp * signal], axis=1))


def unit_variances(slopes: np.ndarray) -> np.ndarray:
    """The CRB on real parameters in unit noise, from derivatives ``[..., parameters, samples]``."""
    slopes = np.ascontiguousarray(slopes).view(np.float64)
    fisher = 2 * slopes @ slopes.swapaxes(-1, -2)
    diagonal = np.diagonal(fisher, axis1=-2, axis2=-1) + np.finfo(float).tiny
    scale = np.sqrt(diagonal)
    balanced = fisher / (scale[..., None] * scale[..., None, :]) + _RIDGE * np.eye(scale.shape[-1])
    inflation = np.diagonal(np.linalg.inv(balanced), axis1=-2, axis2=-1)
    with np.errstate(over="ignore"):
        return np.where((inflation > 0) & (inflation < 1e-3 / _RIDGE), inflation / diagonal, np.inf)
