"""The likelihood of a signal that is linear in its gains and whose offsets are shared.

    y[m, n] = sum_k gain[m, k] * template[k, n] * exp(2j pi cfo[group[k]] n) + noise

The gains are solved for, which leaves a cost in the offsets alone. Pham's equation 14, Salari's
11 and Zarikoff's 11 and 18 are this one cost with different templates. Samples are
``[frames, antennas, samples]`` and offsets ``[frames, groups]`` throughout.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import energy, rotated_pilots
from .bound import Bound
from .search import detection_threshold

_BLOCK_ELEMENTS = 1 << 17
# Only matters when templates coincide, where any split of the gain between them is as good.
_RIDGE = 1e-13


def hermitian(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


class Solution(NamedTuple):
    """The least-squares gains at given offsets, and what they leave."""

    basis: np.ndarray
    """``[frames, templates, samples]``: the templates, rotated."""
    gram: np.ndarray
    gain: np.ndarray
    """``[frames, antennas, templates]``."""
    residual: np.ndarray
    cost: np.ndarray
    """``[frames]``: the negative log-likelihood times the noise variance, less a constant."""


class Separable:
    """Templates ``[groups, templates, samples]``; those of a group share one offset."""

    def __init__(self, templates: np.ndarray) -> None:
        self.groups, self.members, self.length = templates.shape
        self.templates = templates
        self.ramp = 2 * np.pi * np.arange(self.length)

    def blocks(self, frames: int, antennas: int = 1) -> Iterator[slice]:
        """Slices of the frames, small enough to stay in the processor's cache."""
        size = max(1, _BLOCK_ELEMENTS // (self.templates.size + antennas * self.length))
        return (slice(first, first + size) for first in range(0, frames, size))

    def rotated(self, cfo: np.ndarray) -> np.ndarray:
        turn = rotated_pilots(np.ones(self.length), cfo)
        return (self.templates * turn[:, :, None]).reshape(len(cfo), -1, self.length)

    def solve(self, y: np.ndarray, cfo: np.ndarray, prior: np.ndarray | None = None) -> Solution:
        """Least-squares gains; or, with ``prior``, the posterior mean of Gaussian ones.

        ``prior`` is each frame's noise variance over the variance of a gain. The cost is then
        that of the marginal likelihood.
        """
        basis = self.rotated(cfo)
        gram = _gram(basis)
        if prior is not None:
            gram += prior[:, None, None] * np.eye(gram.shape[-1])
        gain = np.linalg.solve(gram, basis.conj() @ y.swapaxes(1, 2)).swapaxes(1, 2)
        residual = y - gain @ basis
        cost = energy(residual).sum(axis=1)
        if prior is not None:
            cost += prior * (energy(gain).sum(axis=1) + y.shape[1] * np.linalg.slogdet(gram)[1])
        return Solution(basis, gram, gain, residual, cost)

    def derivatives(
        self, at: Solution, prior: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The cost's gradient, its Hessian, and the part of the Hessian that is never negative.

        The log-determinant's own curvature is left out: it is small, and only sets the pace.
        """
        ramped = at.basis * self.ramp
        coupling, information = self._information(at.basis, at.gram, at.gain)
        first = at.residual @ hermitian(ramped)
        second = (at.residual * self.ramp) @ hermitian(ramped)
        slope = -2 * np.imag(at.gain.conj() * first).sum(axis=1)
        if prior is not None:
            slope -= 2 * at.gain.shape[1] * prior[:, None] * np.einsum("fkk->fk", np.imag(coupling))
        mixed = (hermitian(first) @ at.gain) * coupling
        own = (hermitian(first) @ first) * np.linalg.inv(at.gram)
        extra = -2 * (mixed + hermitian(mixed) + own).real
        extra += 2 * (at.gain.conj() * second).real.sum(axis=1)[:, None] * np.eye(extra.shape[1])
        return self._by_group(slope), information + self._by_groups(extra), information

    def bound(self, cfo: np.ndarray, gain: np.ndarray, noise_variance: np.ndarray) -> Bound:
        """The CRB: ``[frames, groups]`` and ``[frames, antennas, templates]``."""
        of_cfo, of_gain = np.empty(cfo.shape), np.empty(gain.shape)
        for block in self.blocks(*gain.shape[:2]):
            basis = self.rotated(cfo[block])
            gram = _gram(basis)
            coupling, information = self._information(basis, gram, gain[block])
            # Keeps silent or coinciding groups invertible; a variance that it limits is infinite.
            ridge = _RIDGE * np.abs(np.einsum("fgg->fg", information)) + 1e-200
            covariance = np.linalg.inv(information + ridge[:, None] * np.eye(self.groups))
            variance = np.einsum("fgg->fg", covariance)
            of_cfo[block] = np.where((variance > 0) & (variance * ridge < 1e-3), variance, np.inf)
            # How far each gain moves when an offset is wrong: Salari's beta, equation 36.
            drift = self._by_group(coupling[:, None] * gain[block, :, None])
            through_cfo = np.vecdot(drift, drift @ covariance[:, None]).real
            of_gain[block] = np.einsum("fkk->fk", np.linalg.inv(gram)).real[:, None] + through_cfo
        with np.errstate(invalid="ignore"):
            of_cfo = np.where(np.isinf(of_cfo), np.inf, noise_variance[:, None] * of_cfo)
        return Bound(of_cfo, noise_variance[:, None, None] * of_gain)

    def signals(self, at: Solution) -> np.ndarray:
        """``[frames, groups, antennas, samples]``: what each group contributes to the fit."""
        frames, antennas, _ = at.gain.shape
        gain = at.gain.reshape(frames, antennas, self.groups, -1).swapaxes(1, 2)
        return gain @ at.basis.reshape(frames, *self.templates.shape)

    def noise_samples(self, antennas: int) -> float:
        """The residual's degrees of freedom, counted in complex samples."""
        return antennas * (self.length - self.groups * self.members) - self.groups / 2

    def silent(self, at: Solution, noise_variance: np.ndarray) -> np.ndarray:
        """``[frames]``: whether some group could be a peak of the noise."""
        antennas = at.gain.shape[1]
        weakest = energy(self.signals(at)).sum(axis=2).min(axis=1)
        # Each further gain fits one more sample of noise; this is the tail of their gamma law.
        more, tail = antennas * self.members - 1, detection_threshold(self.length)
        return weakest <= (tail + more + np.sqrt(2 * more * tail)) * noise_variance

    def _information(
        self, basis: np.ndarray, gram: np.ndarray, gain: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The gains' response to a phase ramp, and the offsets' Fisher matrix at unit noise."""
        ramped = basis * self.ramp
        cross = ramped.conj() @ basis.swapaxes(1, 2)
        coupling = np.linalg.solve(gram, cross)
        unexplained = ramped.conj() @ ramped.swapaxes(1, 2) - cross @ coupling
        return coupling, self._by_groups(2 * ((hermitian(gain) @ gain) * unexplained).real)

    def _by_group(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(*values.shape[:-1], self.groups, self.members).sum(axis=-1)

    def _by_groups(self, matrices: np.ndarray) -> np.ndarray:
        return self._by_group(self._by_group(matrices).swapaxes(1, 2))


def _gram(basis: np.ndarray) -> np.ndarray:
    return basis.conj() @ basis.swapaxes(1, 2) * (1 + _RIDGE * np.eye(basis.shape[1]))
