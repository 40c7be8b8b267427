"""ST-AO, ST-N, the eigenvector channel estimate, and offsets under a Gaussian prior."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import as_complex, as_frames, check_cfo_range, energy
from ..errors import InputError
from ..likelihood.maximise import maximise, newton
from ..likelihood.separable import Separable
from ..likelihood.shared_offsets import (
    SharedEstimate,
    broadcast,
    check_stop_rule,
    fit_quality,
    frames_for,
)
from ..status import Status
from ..util.settings import check_choice, check_integer, check_number
from .system import as_stations, expanded, jakes_modes

METHODS = ("st-ao", "st-n", "gaussian")

# The prior keeps eigenvectors down to this amplitude, 90 dB under the first.
_PRIOR_MODES = 3e-5
# Those that the noise is measured against, 60 dB under the first: more would leave no residual.
_NOISE_MODES = 1e-3
_MAX_SNR = 1e10


def estimate(
    samples: ArrayLike,
    pilots: ArrayLike,
    *,
    method: str = "st-n",
    cfo_range: float = 0.5,
    doppler: float | None = None,
    noise_variance: float | None = None,
    channel_power: float | None = None,
    initial_cfo: ArrayLike | None = None,
    max_iterations: int = 200,
    tolerance: float = 1e-3,
) -> SharedEstimate:
    """Estimate one offset for each base station, from all receive antennas together.

    Args:
        samples: ``[samples]``, ``[antennas, samples]`` or ``[frames, antennas, samples]``.
        pilots: ``[stations, antennas of a station, samples]``.
        method: ``st-n`` maximises equation 11, which takes the channel as static. ``st-ao`` does
            so for each station as if the pilots stayed orthogonal. ``gaussian`` goes on from
            ``st-n`` to the marginal likelihood of a Gaussian channel with Jakes's covariance.
        cfo_range: Offsets are sought within this many cycles per sample of zero.
        doppler: For ``gaussian``, which needs it: the largest Doppler shift, in cycles per sample.
        noise_variance: For ``gaussian``; by default measured in each frame.
        channel_power: For ``gaussian``, a link's mean power; by default measured in each frame.
        initial_cfo: ``[frames, stations]``, to start from instead of searching.
        max_iterations: The limit on Newton steps of each stage.
        tolerance: Stop when a step gains less than this share of the residual's mean power.

    Returns:
        ``cfo`` as ``[frames, stations]``. ``channel`` as ``[frames, antennas, stations, antennas
        of a station, samples]``; the last axis has length 1 unless the method is ``gaussian``.
        The ``cfo_std`` of the static methods does not allow for fading.
    """
    stations = as_stations(pilots)
    static = Separable(stations)
    frames = frames_for(static, samples, f"{static.groups * static.members} gains")
    check_choice("method", method, METHODS)
    check_cfo_range(cfo_range)
    check_stop_rule("max_iterations", max_iterations, tolerance)
    shape = (len(frames), len(stations))
    given = None if initial_cfo is None else broadcast(initial_cfo, shape, "initial_cfo")
    prior = None
    if method == "gaussian":
        prior = _Prior(stations, doppler, noise_variance, channel_power)
    elif (doppler, noise_variance, channel_power) != (None, None, None):
        raise InputError(
            f"{method} takes the channel as static; doppler, noise_variance and channel_power "
            'belong to method="gaussian"'
        )

    def fit(y: np.ndarray, block: slice) -> SharedEstimate:
        best = maximise(
            static, y, None if given is None else given[block], jointly=method != "st-ao",
            cfo_range=cfo_range, max_iterations=max_iterations, tolerance=tolerance,
        )  # fmt: skip
        if prior:
            return prior.refine(y, best.cfo, max_iterations, tolerance)
        at = static.solve(y, best.cfo)
        return SharedEstimate(
            cfo=best.cfo,
            channel=at.gain.reshape(*y.shape[:2], *stations.shape[:2], 1),
            iterations=best.iterations,
            **fit_quality(static, best.cfo, at, best.converged)._asdict(),
        )

    return SharedEstimate.in_blocks(prior.model if prior else static, frames, fit)


class _Prior:
    """Channels as sums of Jakes eigenvectors, with Gaussian coefficients of one variance."""

    def __init__(
        self, stations: np.ndarray, doppler: float | None, noise: float | None, power: float | None
    ) -> None:
        if doppler is None:
            raise InputError('method="gaussian" needs doppler, in cycles per sample')
        for key, value in (("noise_variance", noise), ("channel_power", power)):
            if value is not None:
                check_number(key, value, 1e-300, 1e300)
        strengths, vectors = jakes_modes(stations.shape[2], doppler)
        self.stations, self.noise, self.power = stations, noise, power
        self.modes = (strengths[:, None] * vectors)[strengths > _PRIOR_MODES * strengths[0]]
        self.model = expanded(stations, self.modes)
        self.loose = expanded(stations, vectors[strengths > _NOISE_MODES * strengths[0]])
        if noise is None and self.loose.noise_samples(1) < 4:
            raise InputError(
                f"at a Doppler shift of {doppler:g} the channels could explain all "
                f"{self.model.length} samples, so the noise cannot be measured: give noise_variance"
            )

    def refine(
        self, y: np.ndarray, start: np.ndarray, limit: int, tolerance: float
    ) -> SharedEstimate:
        frames, antennas, _ = y.shape
        if self.noise is None:
            noise = self.loose.solve(y, start).cost / self.loose.noise_samples(antennas)
        else:
            noise = np.full(frames, self.noise)
        power = self.power or energy(y).mean(axis=1) / energy(self.stations).sum()
        least = np.mean(np.abs(self.stations) ** 2) / _MAX_SNR
        prior = np.maximum(noise / np.maximum(power, np.finfo(float).tiny), least)
        best = newton(self.model, y, start, max_iterations=limit, tolerance=tolerance, prior=prior)
        at = self.model.solve(y, best.cfo, prior)
        _, hessian, information = self.model.derivatives(at, prior)
        peaked = np.linalg.eigvalsh(hessian)[:, 0] > 0
        covariance = np.linalg.pinv(np.where(peaked[:, None, None], hessian, information))
        variance = np.einsum("fgg->fg", covariance)
        silent = self.model.silent(at, noise)
        return SharedEstimate(
            cfo=best.cfo,
            cfo_std=np.sqrt(np.where(variance > 0, variance * noise[:, None], np.inf)),
            channel=at.gain.reshape(frames, antennas, *self.stations.shape[:2], -1) @ self.modes,
            noise_variance=noise,
            iterations=best.iterations,
            status=~best.converged * int(Status.NOT_CONVERGED) + silent * int(Status.NO_SIGNAL),
        )


def _eigenvector_fit(
    samples: ArrayLike, pilots: ArrayLike, cfo: ArrayLike, doppler: float, eigenvectors: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Equation 17's coefficients, the eigenvectors that they weigh, and the energy explained."""
    stations = as_stations(pilots)
    count, members, length = stations.shape
    vectors = jakes_modes(length, doppler)[1]
    most = min(len(vectors), length // (count * members))
    modes = vectors[: check_integer("eigenvectors", eigenvectors, 1, most)]
    model, y = expanded(stations, modes), as_frames(samples, length)
    cfo = as_complex(cfo, "cfo")
    frames = len(cfo) if len(y) == 1 and cfo.ndim == 2 else len(y)
    y, offsets = np.broadcast_to(y, (frames, *y.shape[1:])), broadcast(cfo, (frames, count), "cfo")
    gain, explained = np.empty((*y.shape[:2], count * model.members), complex), np.empty(frames)
    for block in model.blocks(*y.shape[:2]):
        at = model.solve(y[block], offsets[block])
        gain[block], explained[block] = at.gain, energy(y[block]).sum(axis=1) - at.cost
    return gain.reshape(*y.shape[:2], count, members, -1), modes, explained


def estimate_channel(
    samples: ArrayLike, pilots: ArrayLike, cfo: ArrayLike, *, doppler: float, eigenvectors: int = 2
) -> np.ndarray:
    """Equations 16 and 17: the channel at every sample, by least squares at the given offsets.

    ``cfo`` is ``[frames, stations]``, and the result ``[frames, antennas, stations, antennas of a
    station, samples]``. One eigenvector at no Doppler gives the static estimate, equation 10.
    """
    gain, modes, _ = _eigenvector_fit(samples, pilots, cfo, doppler, eigenvectors)
    return gain @ modes


def metric(
    samples: ArrayLike, pilots: ArrayLike, cfo: ArrayLike, *, doppler: float, eigenvectors: int = 2
) -> np.ndarray:
    """Equation 18, the energy that :func:`estimate_channel` explains, for each row of ``cfo``.

    One frame can be tried against many rows. One eigenvector at no Doppler gives equation 11.
    """
    return _eigenvector_fit(samples, pilots, cfo, doppler, eigenvectors)[2]
