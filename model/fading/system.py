"""Jakes fading, its eigenvectors, and the signal of equation 1."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import as_complex, as_pilots, complex_normal, rotated_pilots
from ..errors import InputError
from ..likelihood.bound import Bound
from ..likelihood.separable import Separable
from ..likelihood.shared_offsets import broadcast
from ..util.settings import check_integer, check_number

_MAX_LENGTH = 1 << 16
_MAX_ELEMENTS = 1 << 24


@lru_cache(maxsize=16)
def _modes(length: int, doppler: float) -> tuple[np.ndarray, np.ndarray]:
    # J0(2 pi f k) is the mean of cos(2 pi f k cos(angle)), and the midpoint rule gives that mean
    # to rounding once there are more angles than the Bessel series has terms. The thin factor of
    # the correlation matrix that this yields spares a decomposition of length^3.
    count = int(2 * np.pi * doppler * length) + 16
    if count * length > _MAX_ELEMENTS:
        raise InputError(
            f"{length} samples at a Doppler shift of {doppler:g} hold too many fades to expand in "
            "eigenvectors; use shorter blocks, and give doppler in cycles per sample"
        )
    shifts = doppler * np.cos(np.pi * (np.arange(count) + 0.5) / count)
    phase = 2 * np.pi * shifts[:, None] * np.arange(length)
    factor = np.concatenate([np.cos(phase), np.sin(phase)]) / np.sqrt(count)
    _, strengths, vectors = np.linalg.svd(factor, full_matrices=False)
    return strengths, vectors


def jakes_modes(length: int, doppler: float) -> tuple[np.ndarray, np.ndarray]:
    """Square roots of the eigenvalues of equation 12, largest first, and eigenvectors as rows."""
    check_integer("length", length, 1, _MAX_LENGTH)
    return _modes(length, check_number("doppler", doppler, 0, 0.5))


def jakes_channel(
    shape: tuple[int, ...], length: int, doppler: float, *, rng: np.random.Generator
) -> np.ndarray:
    """Independent Rayleigh channels of unit power with Jakes's spectrum: ``[*shape, length]``."""
    strengths, vectors = jakes_modes(length, doppler)
    return complex_normal(rng, (*shape, len(strengths))) @ (strengths[:, None] * vectors)


def as_stations(pilots: ArrayLike) -> np.ndarray:
    """Pilots as ``[stations, antennas of a station, samples]``."""
    array = as_complex(pilots, "pilots")
    if array.ndim == 3 and array.size:
        return as_pilots(array.reshape(-1, array.shape[2])).reshape(array.shape)
    return as_pilots(array)[:, None]


def expanded(stations: np.ndarray, modes: np.ndarray) -> Separable:
    """The product U Q of equation 17: each pilot times each of the channel's basis functions."""
    return Separable((stations[:, :, None] * modes).reshape(len(stations), -1, modes.shape[1]))


def _channel(channel: ArrayLike, stations: np.ndarray, lengths: tuple[int, ...]) -> np.ndarray:
    array = as_complex(channel, "channel")
    if array.shape[2:4] != stations.shape[:2] or array.shape[4:] not in [(n,) for n in lengths]:
        raise InputError(
            f"channel must be [frames, antennas, {len(stations)} stations, {stations.shape[1]} of "
            f"their antennas, {' or '.join(map(str, lengths))}], not of shape {array.shape}"
        )
    return array


def receive(pilots: ArrayLike, cfo: ArrayLike, channel: ArrayLike) -> np.ndarray:
    """The noiseless signal, ``[frames, antennas, samples]``.

    ``cfo`` is ``[frames, stations]``. ``channel`` is ``[frames, antennas, stations, antennas of
    a station, samples]``, whose last axis has length 1 if it is static.
    """
    stations = as_stations(pilots)
    gain = _channel(channel, stations, (1, stations.shape[2]))
    offsets = broadcast(cfo, (len(gain), len(stations)), "cfo")
    return (gain * rotated_pilots(stations, offsets[:, None, :, None])).sum(axis=(2, 3))


def cramer_rao_bound(
    pilots: ArrayLike, cfo: ArrayLike, channel: ArrayLike, noise_variance: ArrayLike
) -> Bound:
    """The CRB for a static channel, given as for :func:`receive`: the baseline for fading."""
    stations = as_stations(pilots)
    gain = _channel(channel, stations, (1,))
    bound = Separable(stations).bound(
        broadcast(cfo, (len(gain), len(stations)), "cfo"),
        gain.reshape(*gain.shape[:2], -1),
        broadcast(noise_variance, (len(gain),), "noise_variance"),
    )
    return Bound(bound.cfo, bound.channel.reshape(gain.shape))
