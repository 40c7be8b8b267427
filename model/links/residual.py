"""What a fit has left unexplained: carriers, steps and colour of the noise, and echoes.

Each joins the model only if it gains enough log-likelihood, and leaves when it no longer does.
"""

import math
from dataclasses import replace

import numpy as np

from ..arrays import energy
from .basis import CARRIER, Link, fft
from .fit import Fit
from .noise import Noise
from .region import Region

MAX_PATHS = 12
MAX_CARRIERS = 6
_NEW_ECHO, _KEPT_ECHO, _MOVED = 8.0, 5.0, 3.0
# A carrier's line stands this far above the spectrum on both sides of it.
_LINE_RATIO = 25.0
_LEAST_DOF = 8


def explain_residual(fit: Fit, region: Region, echo_steps: int) -> tuple[Fit, bool]:
    """The fit with its carriers, weights and echoes up to date, and whether that changed much.

    Echoes are sought within ``echo_steps`` steps of their grid from each link.
    """
    changed = False
    for _ in range(2 * MAX_PATHS):
        if fit.variance < 2 * fit.floor or fit.dof < _LEAST_DOF:
            break
        before, fit = fit, with_carrier(fit)
        if fit is before:
            fit, moved = _reweighed(fit)
            if not moved:
                before, fit = fit, _with_echoes(fit, region, echo_steps)
        if fit is before:
            break
        changed = True
    return _pruned(fit), changed


def with_carrier(fit: Fit, least_share: float = 0.0) -> Fit:
    """The fit with the residual's highest line, if that is a carrier of this share of the frame."""
    carrier, ratio = strongest_line(fit.residual * fit.noise.weights**2)
    if ratio < _LINE_RATIO or len(fit.links) >= len(fit.bank.pilots) + MAX_CARRIERS:
        return fit
    # A filter that was fitted to this line would hide it.
    unfiltered = Noise(fit.bank.frame, fit.noise.weights)
    trial = Fit(fit.bank, fit.samples, unfiltered, [*fit.links, carrier], fit.floor)
    return fit if energy(trial.signals[-1]) < least_share * energy(fit.samples) else trial.refined()


def strongest_line(samples: np.ndarray) -> tuple[Link, float]:
    """The spectrum's highest line, and how far it stands above the spectrum beside it."""
    size = 4 * len(samples)
    spectrum = np.abs(fft.fft(samples, size)) ** 2
    top = int(spectrum.argmax())
    beside = spectrum[(top + np.outer([-1, 1], np.arange(8, 56, 2))) % size]
    level = np.median(beside, axis=1).max() / math.log(2) + np.finfo(float).tiny
    return Link(CARRIER, top / size, np.zeros(1), free=False), float(spectrum[top] / level)


def _reweighed(fit: Fit) -> tuple[Fit, bool]:
    """The fit under a new model of its noise, and whether that moved the estimates."""
    noise = Noise.fit(fit.residual)
    if noise.is_white and fit.noise.is_white:
        return fit, False
    after = Fit(fit.bank, fit.samples, noise, fit.links, fit.floor).refined()
    shift = float(energy(noise.whiten(after.residual - fit.residual))) / after.variance
    return after, noise.is_white != fit.noise.is_white or shift > _MOVED


def _with_echoes(given: Fit, region: Region, echo_steps: int) -> Fit:
    """The fit with one more path for each link that is explained significantly better so."""
    fit, bank = given, given.bank
    for index, link in enumerate(given.links[: len(bank.pilots)]):
        if len(link.delays) >= MAX_PATHS or fit.dof < _LEAST_DOF or region.margin(fit, index) <= 0:
            continue
        step = max(bank.steps[index] // 2, 0.5)
        reach = min(echo_steps, int(bank.lengths[index] / 2 / step))
        delays = fit.arrival(index) + step * np.arange(-reach, reach + 1)
        delays = delays[np.abs(delays[:, None] - link.delays).min(axis=1) > 0.4 * step]
        for explained in fit.explained_by_paths(index, delays) / fit.variance:
            if explained.max(initial=0) < 0.8 * _NEW_ECHO:
                continue
            here = fit.alone(index)
            longer = replace(link, delays=np.append(link.delays, delays[explained.argmax()]))
            trial = here.with_links([longer]).refined(6)
            if trial.advantage(here.refined(2)) > _NEW_ECHO:
                fit = fit.replacing({index: trial.links[0]})
                break
    return given if fit is given else fit.refined()


def _pruned(fit: Fit) -> Fit:
    """The fit less the echoes and carriers that later findings made needless, weakest first."""
    while True:
        evidence, links = fit.path_evidence(), list(fit.links)
        spare = [
            (evidence[fit.paths(index)].min(), index)
            for index, link in enumerate(links)
            if len(link.delays) > 1 or link.pilot == CARRIER
        ]
        if not spare or min(spare)[0] > _KEPT_ECHO:
            return fit
        index = min(spare)[1]
        kept = np.delete(links[index].delays, evidence[fit.paths(index)].argmin())
        links[index] = replace(links[index], delays=kept)
        fit = fit.with_links([link for link in links if len(link.delays)]).refined()
