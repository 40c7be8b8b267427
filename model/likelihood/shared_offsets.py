"""The result and the checks of estimators whose CFOs are shared by all receive antennas."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import as_complex, as_frames, energy, finite_rows
from ..errors import InputError
from ..status import Status
from ..util.settings import check_integer, check_number
from .separable import Separable, Solution


@dataclass(frozen=True, kw_only=True, eq=False)
class SharedEstimate:
    """Offsets that all receive antennas share, and the channels. Arrays lead with ``[frames]``."""

    cfo: np.ndarray
    """In cycles per sample."""
    cfo_std: np.ndarray
    """The offsets' standard deviation by the CRB, at the estimated channel and noise."""
    channel: np.ndarray
    """``[frames, antennas, ...]``, complex; the estimator says what the other axes are."""
    noise_variance: np.ndarray
    """``[frames]``: the residual's power, corrected for the parameters fitted."""
    iterations: np.ndarray
    """``[frames]``."""
    status: np.ndarray
    """``[frames]``: :class:`Status` flags."""

    @classmethod
    def in_blocks(
        cls, model: Separable, frames: np.ndarray, fit: Callable[[np.ndarray, slice], Self]
    ) -> Self:
        """Join ``fit(samples, block)`` over all frames; those that are not finite are flagged."""
        rows, spoilt = finite_rows(frames.reshape(len(frames), -1))
        y = rows.reshape(frames.shape)
        blocks = model.blocks(len(frames), frames.shape[1])
        parts = [vars(fit(y[block], block)) for block in blocks]
        whole = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
        whole["status"] = np.where(spoilt, int(Status.NOT_FINITE), whole["status"])
        return cls(**whole)


class FitQuality(NamedTuple):
    """Three fields of a :class:`SharedEstimate`."""

    noise_variance: np.ndarray
    cfo_std: np.ndarray
    status: np.ndarray


def fit_quality(
    model: Separable, cfo: np.ndarray, at: Solution, converged: np.ndarray
) -> FitQuality:
    """The noise variance, the offsets' standard deviation and the status of a least-squares fit."""
    noise = energy(at.residual).sum(axis=1) / model.noise_samples(at.gain.shape[1])
    silent = model.silent(at, noise)
    status = ~converged * int(Status.NOT_CONVERGED) + silent * int(Status.NO_SIGNAL)
    return FitQuality(noise, np.sqrt(model.bound(cfo, at.gain, noise).cfo), status)


def frames_for(model: Separable, samples: ArrayLike, unknowns: str) -> np.ndarray:
    """Samples as frames, refused if the model would leave nothing of them to measure noise by."""
    frames = as_frames(samples, model.length)
    if model.noise_samples(frames.shape[1]) <= 0:
        raise InputError(f"{model.length} samples cannot determine the offsets and {unknowns}")
    return frames


def check_stop_rule(key: str, limit: object, tolerance: object) -> None:
    check_integer(key, limit, 1, 1_000_000)
    check_number("tolerance", tolerance, 0, np.inf)


def broadcast(
    values: ArrayLike, shape: tuple[int, ...], name: str, *, real: bool = True
) -> np.ndarray:
    """Finite ``values`` spread over ``shape``, or an error that names them."""
    array = as_complex(values, name)
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity")
    if real and np.imag(array).any():
        raise InputError(f"{name} must be real")
    try:
        return np.broadcast_to(np.real(array) if real else array, shape)
    except ValueError as error:
        raise InputError(f"{name} of shape {array.shape} does not fit {shape}") from error
