"""Weighted least squares for a set of links: the gains exactly, offsets and delays by Gauss-Newton.

With the gains solved for, the step in the offset of a lone link of one fixed path is that of
``px-sage``.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..arrays import energy
from .basis import CARRIER, Link, PilotBank
from .noise import Noise

# The iteration ends when a step would gain less log-likelihood than this.
_SETTLED = 0.005
_RIDGE = 1e-12
# Paths within this share of a step of the delay grid cannot be told apart.
_MERGED = 0.45
# Two paths whose sizes differ by fewer standard deviations than this are equally strong.
_TIED = 3.0


class Fit:
    """The best gains for these links in these samples, and all that follows from them.

    ``floor`` is the least noise variance that is believed, which lets noiseless frames settle.
    """

    def __init__(
        self,
        bank: PilotBank,
        samples: np.ndarray,
        noise: Noise,
        links: Sequence[Link],
        floor: float,
    ) -> None:
        self.bank, self.samples, self.noise, self.floor = bank, samples, noise, floor
        self.links, self.settled = list(links), True
        counts = [len(link.delays) for link in links]
        self._starts = np.cumsum([0, *counts])
        self._owner = owner = np.repeat(np.arange(len(links)), counts)
        self._free = np.array([link.free for link in links], bool)[owner]
        which = np.array([link.pilot for link in links], int)[owner]
        delays = np.concatenate([np.zeros(0), *(link.delays for link in links)])
        self._ramp = 2j * np.pi * np.arange(bank.frame)
        phasors = np.exp(np.array([link.cfo for link in links])[:, None] * self._ramp)[owner]
        self._basis, self._slopes = (
            bank.delayed(which, delays, slopes=True).reshape(2, len(which), bank.frame) * phasors
        )
        self._white = noise.whiten(self._basis)
        target, conjugate = noise.whiten(samples), self._white.conj()
        gram = conjugate @ self._white.T
        diagonal = np.real(gram.diagonal())
        gram[np.diag_indices(len(gram))] += _RIDGE * diagonal + np.finfo(float).tiny
        self._inverse = np.linalg.inv(gram)
        self.gains = self._inverse @ (conjugate @ target)
        self.white_residual = target - self.gains @ self._white
        unknowns = len(owner) + (len(links) + np.count_nonzero(self._free)) / 2
        self.dof = max(bank.frame - unknowns, 0.5)
        """How many complex samples' worth of noise the residual holds."""
        self.cost = float(energy(self.white_residual)) + noise.floor_cost + floor * self.dof
        self.variance = self.cost / self.dof

    def with_links(self, links: Sequence[Link], samples: np.ndarray | None = None) -> "Fit":
        """Other links, and perhaps other samples, under the same noise model."""
        chosen = self.samples if samples is None else samples
        return Fit(self.bank, chosen, self.noise, links, self.floor)

    def replacing(self, changes: dict[int, Link]) -> "Fit":
        """The fit with the links at these indices replaced, or appended."""
        return self.with_links(list((dict(enumerate(self.links)) | changes).values()))

    def alone(self, *indices: int) -> "Fit":
        """Only these links, in samples from which the others are cancelled."""
        samples = self.residual + self.signals[list(indices)].sum(axis=0)
        return self.with_links([self.links[index] for index in indices], samples)

    def paths(self, index: int) -> slice:
        """Where one link's paths lie in :attr:`gains`."""
        return slice(self._starts[index], self._starts[index + 1])

    def strongest(self, index: int) -> int:
        """Which of a link's paths is the strongest; of those that noise ties, the earliest."""
        paths = self.paths(index)
        if paths.stop - paths.start == 1:
            return 0
        # Paths that nearly coincide can have large gains that cancel, so they count as their sum.
        link = self.links[index]
        close = np.abs(link.delays - link.delays[:, None]) < _MERGED * self.bank.steps[link.pilot]
        sizes = np.sqrt(energy((close * self.gains[paths]) @ self._white[paths]))
        tied = sizes >= sizes.max() - _TIED * math.sqrt(self.variance)
        group = close[np.where(tied, link.delays, np.inf).argmin()]
        return int(np.argmax(group * np.abs(self.gains[paths])))

    def arrival(self, index: int) -> float:
        """The delay of a link's strongest path."""
        return float(self.links[index].delays[self.strongest(index)])

    @cached_property
    def signals(self) -> np.ndarray:
        """What each link adds to the samples, as ``[links, frame]``."""
        return (self.gains * (self._owner == np.arange(len(self.links))[:, None])) @ self._basis

    @cached_property
    def residual(self) -> np.ndarray:
        return self.samples - self.gains @ self._basis

    @property
    def noise_samples(self) -> tuple[float, float]:
        """How many samples tell the level of the noise, and how many of those fitting has spent."""
        if not self.noise.order:
            return self.dof, 0.0
        # Coloured noise is known only from the samples in the pilots' own band.
        occupied = self.bank.bandwidths.min() * math.sqrt(3) / math.pi
        measured = self.bank.frame * min(max(occupied, 1 / (self.noise.order + 1)), 1)
        return measured, min(self.bank.frame - self.dof + self.noise.order / 2, 0.75 * measured)

    def evidence(self, explained: float | np.ndarray) -> float | np.ndarray:
        """The log-likelihood ratio of a part of the fit that explains this much of the cost."""
        measured, spent = self.noise_samples
        return (measured - spent) * np.log1p(explained / (measured * self.variance))

    def advantage(self, other: "Fit") -> float:
        """The log-likelihood ratio of this fit over another of the same samples."""
        if self.cost > other.cost:
            return -other.advantage(self)
        return float(self.evidence(other.cost - self.cost))

    def link_evidence(self, index: int) -> float:
        """The log-likelihood that would be lost without this link."""
        paths = self.paths(index)
        gains = self.gains[paths]
        explained = np.vdot(gains, np.linalg.solve(self._inverse[paths, paths], gains))
        return float(self.evidence(float(np.real(explained))))

    def path_evidence(self) -> np.ndarray:
        """The log-likelihood that would be lost without each path."""
        return np.asarray(
            self.evidence(np.abs(self.gains) ** 2 / np.real(self._inverse.diagonal()))
        )

    def unexplained(self, rows: np.ndarray) -> np.ndarray:
        """Whitened signals, less what a change of the gains could imitate."""
        return rows - (rows @ self._white.conj().T) @ self._inverse.T @ self._white

    def explained_by_paths(self, index: int, delays: np.ndarray) -> np.ndarray:
        """The cost that a further path of a link would explain, at each of these delays.

        Row 0 holds the link's present paths still. Row 1 counts only what their moving could not
        do, which shows a path that lies hidden between two others.
        """
        link = self.links[index]
        rows = self.noise.whiten(
            self.bank.delayed_many(link.pilot, delays) * np.exp(link.cfo * self._ramp)
        )
        own = self.paths(index)
        present = np.vstack([self._white[own], self.noise.whiten(self._slopes[own])])
        directions = np.linalg.qr(present.T)[0].conj()
        whole, imitated = energy(rows), rows @ directions
        seen, known = rows.conj() @ self.white_residual, self.white_residual @ directions
        explained = [
            np.abs(seen - imitated[:, :count].conj() @ known[:count]) ** 2
            / np.maximum(whole - energy(imitated[:, :count]), 1e-4 * whole + np.finfo(float).tiny)
            for count in (len(present) // 2, len(present))
        ]
        return np.array(explained)

    @cached_property
    def jacobian(self) -> np.ndarray:
        """How the residual answers to each link's offset, and then to each free delay."""
        by_delay = (self.gains[:, None] * self._slopes)[self._free]
        return self.unexplained(self.noise.whiten(np.vstack([self.signals * self._ramp, by_delay])))

    @cached_property
    def _curvature(self) -> np.ndarray:
        parts = self.jacobian.view(float)
        return parts @ parts.T

    def _damped(self, damping: float) -> np.ndarray:
        """The inverse of the curvature, with that share of its diagonal added."""
        scale = 1 / np.sqrt(self._curvature.diagonal() + np.finfo(float).tiny)
        balance = np.outer(scale, scale)
        return balance * np.linalg.inv(self._curvature * balance + damping * np.eye(len(scale)))

    @cached_property
    def covariance(self) -> np.ndarray:
        """The Cramér-Rao bound (CRB) of the parameters of :attr:`jacobian`, at the noise seen."""
        return self._damped(_RIDGE) * self.variance / 2

    def delay_std(self, index: int) -> float:
        """The CRB's standard deviation of a link's strongest path; 0 if its delay is given."""
        if not self.links[index].free:
            return 0.0
        path = self.paths(index).start + self.strongest(index)
        place = len(self.links) + np.count_nonzero(self._free[:path])
        return math.sqrt(abs(self.covariance[place, place]))

    def refined(self, iterations: int = 12) -> "Fit":
        """The nearest optimum, by Levenberg and Marquardt's damped steps."""
        fit, damping, gained = self, 1e-6, 0.0
        for _ in range(iterations if self.links else 0):
            slope = fit.jacobian.view(float) @ fit.white_residual.view(float)
            step = fit._damped(damping) @ slope
            if step @ slope < _SETTLED * fit.variance:
                return fit
            trial = fit.with_links(fit._stepped(step))
            if 0 < fit.cost - trial.cost < _SETTLED * fit.variance:
                return trial
            if trial.cost < fit.cost:
                gained = (fit.cost - trial.cost) / trial.variance
                fit, damping = trial, max(damping / 10, 1e-6)
            else:
                damping = max(damping * 10, 1e-2)
        # Two paths that close in on each other gain a little for ever, and move no offset.
        fit.settled = gained < 0.5
        return fit

    def _stepped(self, step: np.ndarray) -> list[Link]:
        """The links after a step, which is cut short so that each stays on its own peak."""
        shifts, links = np.zeros(len(self._owner)), []
        shifts[self._free] = step[len(self.links) :]
        for index, link in enumerate(self.links):
            steady = link.pilot == CARRIER
            length = self.bank.frame if steady else self.bank.lengths[link.pilot]
            shift = shifts[self.paths(index)]
            reach = max(
                2 * length * abs(step[index]), np.abs(shift).max() / self.bank.steps[link.pilot], 1
            )
            links.append(
                replace(
                    link, cfo=link.cfo + step[index] / reach, delays=link.delays + shift / reach
                )
            )
        return links
