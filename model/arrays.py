"""Checks that bring users' arrays to the shapes used inside."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError


def as_complex(values: object, what: str) -> np.ndarray:
    """``values`` as complex128, or an error that names ``what``."""
    try:
        return np.asarray(values, dtype=np.complex128)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be a rectangular array of numbers: {error}") from error


def as_pilots(pilots: ArrayLike | Sequence[ArrayLike]) -> np.ndarray:
    """Pilots as ``[transmitters, samples]``, refused if no estimate could come from them.

    Rows of different lengths are padded with zeros.
    """
    if isinstance(pilots, list | tuple) and pilots and all(np.ndim(row) == 1 for row in pilots):
        rows = [as_complex(row, "pilots") for row in pilots]
        pilots = [np.pad(row, (0, max(map(len, rows)) - len(row))) for row in rows]
    array = np.atleast_2d(as_complex(pilots, "pilots"))
    if array.ndim != 2 or array.size == 0:
        raise InputError(f"pilots must be [transmitters, samples], not of shape {array.shape}")
    transmitters, length = array.shape
    if 2 * length <= 3 * transmitters:
        hint = "; they look transposed" if transmitters > length else ""
        raise InputError(
            f"{length} pilot samples cannot determine {transmitters} offsets and gains: "
            f"pilots are [transmitters, samples], with over 1.5 samples a transmitter{hint}"
        )
    if not np.isfinite(array).all():
        raise InputError("the pilots hold NaN or infinity")
    for row, used in enumerate(np.count_nonzero(array, axis=1)):
        if used < 2:
            held = "is all zero" if used == 0 else "has one non-zero sample"
            raise InputError(f"the pilot of transmitter {row} {held}; an offset needs two")
    return array


def as_frames(samples: ArrayLike, length: int) -> np.ndarray:
    """Samples as ``[frames, antennas, length]``."""
    array = as_complex(samples, "samples")
    if not 1 <= array.ndim <= 3 or array.size == 0:
        raise InputError(
            "samples must be [samples], [antennas, samples] or [frames, antennas, samples], "
            f"not of shape {array.shape}"
        )
    if array.shape[-1] != length:
        raise InputError(f"a frame has {array.shape[-1]} samples but the pilots have {length}")
    return array.reshape((1,) * (3 - array.ndim) + array.shape)


def finite_rows(frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One row for each frame and antenna, those with NaN or infinity zeroed; and which they are."""
    rows = frames.reshape(-1, frames.shape[-1])
    with np.errstate(invalid="ignore", over="ignore"):
        if np.isfinite(rows.sum()):
            return rows, np.zeros(len(rows), bool)
    spoilt = np.asarray(~np.isfinite(rows).all(axis=1))
    return np.where(spoilt[:, None], 0, rows), spoilt


def wrap_cycles(cfo: ArrayLike) -> np.ndarray:
    """Offsets brought into [-0.5, 0.5)."""
    cfo = np.asarray(cfo)
    return cfo - np.floor(cfo + 0.5)


def check_cfo_range(cfo_range: float) -> None:
    """Refuse a search range outside (0, 0.5]."""
    if not 0 < cfo_range <= 0.5:
        raise InputError(
            f"cfo_range is in cycles per sample and must lie in (0, 0.5], not {cfo_range}"
        )


def energy(values: np.ndarray) -> np.ndarray:
    """Sum of squared magnitudes along the last axis."""
    return np.vecdot(values, values).real


def rotated_pilots(pilots: np.ndarray, cfo: np.ndarray) -> np.ndarray:
    """``pilot[l, n] exp(2j pi cfo[..., l] n)``, as ``[..., transmitters, samples]``."""
    return pilots * np.exp(2j * np.pi * cfo[..., None] * np.arange(pilots.shape[-1]))


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Circular Gaussian values of unit variance."""
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] * np.sqrt(0.5)
