"""The float EM iteration: one loop for SAGE and ECM, with either Newton update.

Names follow Pham, Nallanathan and Liang (2008): ``x`` is a link's hidden data, ``s`` its pilot.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import energy, rotated_pilots, wrap_cycles
from ..likelihood.maximise import still_moving
from ..likelihood.search import detection_threshold, periodogram_jump
from ..status import Status
from .result import noise_samples


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """Which EM variant runs, and for how long."""

    expanded: bool
    """Let the gain move with the offset (parameter expansion), or hold it as published."""
    weights: np.ndarray | None
    """ECM's shares of the residual, with all links updated at once; ``None`` is SAGE."""
    cfo_range: float
    search_sweeps: int
    max_sweeps: int
    tolerance: float


class Fit(NamedTuple):
    """One result for each row of samples."""

    cfo: np.ndarray
    channel: np.ndarray
    residual_power: np.ndarray
    sweeps: np.ndarray
    status: np.ndarray


class _Link:
    """One transmitter's pilot, and the M-step for it."""

    def __init__(self, pilot: np.ndarray, schedule: Schedule) -> None:
        self.pilot, self.schedule = pilot, schedule
        self.n = np.arange(len(pilot))
        power = np.abs(pilot) ** 2
        self.energy = power.sum()
        # The paper counts t = 1..N; the expanded update turns about the pilot's energy centroid.
        tau = self.n - (power @ self.n / self.energy if schedule.expanded else -1.0)
        self.powers_of_tau = np.stack([tau**0, tau, tau**2], axis=1).astype(complex)
        self.spread = power @ tau**2 / self.energy

    def rotate(self, cfo: np.ndarray) -> np.ndarray:
        return self.pilot * np.exp(2j * np.pi * cfo[:, None] * self.n)

    def update(
        self,
        x: np.ndarray,
        cfo: np.ndarray,
        gain: np.ndarray,
        rotated: np.ndarray,
        searched: np.ndarray | None,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """New offset, gain and rotated pilot, and whether the denominator was floored.

        With ``searched``, the step starts from the peak of that signal's periodogram.
        """
        search = searched is not None
        if search:
            jump = periodogram_jump(searched * rotated.conj(), cfo, self.schedule.cfo_range)
            if self.schedule.weights is not None:
                # Within its own lobe the old signal in x would pull the link back each time.
                jump *= np.abs(wrap_cycles(jump)) >= 1 / len(self.n)
            cfo = cfo + jump
            rotated = self.rotate(cfo)
        v = x * rotated.conj()
        s0, s1, s2 = (v @ self.powers_of_tau).T
        # v is derotated about n = 0. Turning it about tau = 0 instead, and the gain with it,
        # would multiply both factors below by the same phasor, which cancels.
        reference = (s0 if self.schedule.expanded or search else gain * self.energy).conj()
        slope, curvature = (reference * s1).imag, (reference * s2).real
        floor = np.maximum(np.abs(reference) ** 2 * self.spread / 4, np.finfo(float).tiny)
        limit = np.pi / len(self.n)
        step = np.clip(slope / np.maximum(curvature, floor), -limit, limit)
        cfo = wrap_cycles(cfo + step / (2 * np.pi))
        rotated = self.rotate(cfo)
        return cfo, np.vecdot(rotated, x) / self.energy, rotated, curvature < floor


def iterate(
    rows: np.ndarray, pilots: np.ndarray, cfo: np.ndarray, gain: np.ndarray, schedule: Schedule
) -> Fit:
    """Sweep each row from ``cfo`` and ``gain`` until its stop rule holds."""
    length = pilots.shape[1]
    links = [_Link(pilot, schedule) for pilot in pilots]
    cfo, gain = cfo.astype(float), gain.astype(complex)
    rotated = rotated_pilots(pilots, cfo)
    residual = rows - np.einsum("rl,rln->rn", gain, rotated)
    left, total = energy(residual), energy(rows)
    sweeps = np.zeros(len(rows), np.int64)
    status = np.full(len(rows), int(Status.NOT_CONVERGED))
    live = np.arange(len(rows))
    for sweep in range(schedule.max_sweeps):
        guarded = np.zeros(len(live), bool)
        before = residual
        for index, link in enumerate(links):
            old = gain[live, index, None] * rotated[:, index]
            x = old + (residual if schedule.weights is None else schedule.weights[index] * before)
            # ECM's own x is mostly the link's old signal, in which a wrong peak would win again.
            searched = old + residual if sweep < schedule.search_sweeps else None
            cfo[live, index], gain[live, index], rotated[:, index], floored = link.update(
                x, cfo[live, index], gain[live, index], rotated[:, index], searched
            )
            residual = residual + old - gain[live, index, None] * rotated[:, index]
            guarded |= floored
        now = energy(residual)
        moving = still_moving(left[live], now, total[live], length, schedule.tolerance)
        left[live], sweeps[live] = now, sweep + 1
        status[live] = moving * Status.NOT_CONVERGED + guarded * Status.GUARDED
        if not moving.all():
            live, residual, rotated = live[moving], residual[moving], rotated[moving]
        if not len(live):
            break
    return Fit(cfo, gain, left / length, sweeps, status | weak_links(pilots, gain, left))


def weak_links(pilots: np.ndarray, gain: np.ndarray, residual_energy: np.ndarray) -> np.ndarray:
    """``NO_SIGNAL`` for each row in which some link could be a peak of the noise."""
    weakest = (np.abs(gain) ** 2 * energy(pilots)).min(axis=1)
    noise = residual_energy / noise_samples(*pilots.shape)
    return (weakest <= detection_threshold(pilots.shape[1]) * noise) * int(Status.NO_SIGNAL)
