"""From what a frame was found to hold to each link's numbers and status."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from ..arrays import energy, wrap_cycles
from ..status import Status
from .acquisition import Acquired
from .basis import CARRIER, fft
from .fit import Fit
from .region import Region
from .response import impulse_response
from .result import LinkEstimate

# A delay counts as measured at this many deviations, and as late at this share of a grid step.
_SIGNIFICANT, _LATE_STEPS = 4.0, 0.15
# The check of a deviation averages this many bins on each side, and believes a ratio this high.
_CHECK_BINS, _CHECK_RATIO = 6, 3.0


def report(found: Acquired, region: Region, taps: int | str | None) -> LinkEstimate:
    """The estimate of one frame on one antenna."""
    fit, bank = found.fit, region.bank
    places = {
        link.pilot: (fit, index) for index, link in enumerate(fit.links) if link.pilot != CARRIER
    }
    cancelled = fit.samples - fit.signals[[index for _, index in places.values()]].sum(axis=0)
    noise = max(float(energy(cancelled)) / fit.dof, fit.floor)
    places |= {pilot: (alone, 0) for pilot, alone in found.faint.items()}
    links = []
    for pilot, (whole, index) in sorted(places.items()):
        values = _link(whole, index, region, taps)
        values["snr_db"] = 10 * math.log10(
            energy(whole.signals[index]) / bank.lengths[pilot] / noise + 1e-30
        )
        if pilot in found.faint:
            values["link_status"] = Status.NO_SIGNAL
        else:
            values["link_status"] |= Status.RIVAL * (
                pilot in found.rivals
            ) | Status.NOT_CONVERGED * (not found.settled)
        links.append(values)
    links = _in_order_of_arrival(links, region)
    arrays = {name: _stacked([each[name] for each in links])[None, None] for name in links[0]}
    status = Status.NO_SIGNAL * bool(found.faint) | Status.NOT_CONVERGED * (not found.settled)
    return LinkEstimate(
        pilots=bank.pilots,
        residual_power=np.array([[energy(cancelled) / bank.frame]]),
        sweeps=np.array([[found.sweeps]]),
        status=np.array([[int(status)]]),
        **arrays,
    )


def _link(fit: Fit, index: int, region: Region, taps: int | str | None) -> dict[str, Any]:
    link, strongest = fit.links[index], fit.strongest(index)
    gains, step = fit.gains[fit.paths(index)], fit.bank.steps[link.pilot]
    delay, delay_std, channel = link.delays[strongest], fit.delay_std(index), gains[strongest]
    if len(gains) > 1 and (taps is None or delay_std > step / 2):
        if delay_std > step / 2:
            # One path stands for several that are closer than the pilot can resolve.
            single = (
                fit.alone(index).with_links([replace(link, delays=np.array([delay]))]).refined()
            )
            delay, delay_std = single.arrival(0), math.hypot(single.delay_std(0), step / 2)
        flat = fit.bank.delayed(np.array([link.pilot]), np.array([delay]))[0]
        flat *= np.exp(2j * np.pi * link.cfo * np.arange(len(flat)))
        channel = np.vdot(flat, fit.signals[index]) / energy(flat)
    outside = not (region.holds_cfo(link.pilot, link.cfo) and region.holds_delay(link.pilot, delay))
    if region.max_delay is None:
        late = abs(delay) > max(_SIGNIFICANT * delay_std, _LATE_STEPS * step)
        outside = late or not region.holds_cfo(link.pilot, link.cfo)
        delay, delay_std = (delay, delay_std) if late else (0.0, 0.0)
    order = np.argsort(np.arange(len(gains)) != strongest, kind="stable")
    values = {
        "cfo": wrap_cycles(link.cfo),
        "cfo_std": cfo_std(fit, index),
        "channel": channel,
        "delay": delay,
        "delay_std": delay_std,
        "link_status": Status.MISFIT * outside,
        "path_delay": link.delays[order],
        "path_gain": gains[order],
    }
    if taps is not None:
        count = taps if isinstance(taps, int) else None
        values["first_tap"], values["impulse_response"] = impulse_response(
            fit.alone(index), delay, count
        )
    return values


def cfo_std(fit: Fit, index: int) -> float:
    """The deviation by the noise model, raised where the residual shows that model to be too kind.

    The offset's error is the noise's correlation with one waveform. The residual's correlations
    with slightly retuned copies of that waveform are further draws of the same error.
    """
    influence = fit.covariance[index] @ fit.jacobian
    expected = fit.variance * energy(influence) + np.finfo(float).tiny
    spectrum = np.abs(fft.fft(fit.white_residual * influence.conj())) ** 2
    seen = spectrum[np.arange(-_CHECK_BINS, _CHECK_BINS + 1) % len(spectrum)].mean() / expected
    ratio = 1.0
    if fit.noise.floor_cost > 0.05 * fit.cost:
        # The model overrates the quietest bands on purpose, so the residual's own spectrum is used.
        ratio = _variance_along(influence, fit.white_residual) * len(spectrum) / fit.dof / expected
    # Weights that were fitted to the same frame flatter it.
    measured, spent = fit.noise_samples
    fitted = (
        (fit.dof + fit.noise.parameters / 2) / fit.dof * math.sqrt(measured / (measured - spent))
    )
    # With next to no residual, the noise itself is a guess, and errors follow Student's law.
    fitted *= max(float(stdtrit(2 * fit.dof, 0.999)) / 4, 1) ** 2
    ratio = seen if seen > _CHECK_RATIO * ratio else ratio
    return math.sqrt(abs(fit.covariance[index, index]) * fitted * ratio)


def _variance_along(waveform: np.ndarray, noise: np.ndarray) -> float:
    """The variance of a waveform's correlation with noise like this, by a smoothed spectrum."""
    count = len(noise)
    lags = np.abs(fft.fftfreq(2 * count, 1 / (2 * count)))
    # The autocorrelation of a Hann window keeps the smoothed spectrum positive.
    window = np.hanning(min(max(count // 2, 8), 256))
    taper = fft.ifft(np.abs(fft.fft(window, 2 * count)) ** 2).real / energy(window)
    own, other = (fft.ifft(np.abs(fft.fft(each, 2 * count)) ** 2) for each in (waveform, noise))
    return abs(np.vdot(own, taper * other / np.maximum(count - lags, 1)).real)


def _in_order_of_arrival(links: list[dict[str, Any]], region: Region) -> list[dict[str, Any]]:
    """The links, with those that share a pilot sorted, since nothing else tells them apart."""
    rows, pilots = list(links), region.bank.pilots
    for first in set(region.first_equal):
        group = [row for row, each in enumerate(region.first_equal) if each == first]
        order = sorted(
            group,
            key=lambda k: (
                links[k]["link_status"] == Status.NO_SIGNAL,
                links[k]["delay"],
                links[k]["cfo"],
            ),
        )
        for row, source in zip(group, order, strict=True):
            factor = (
                np.vdot(pilots[row], pilots[source]) / region.bank.energy[row]
                if row != source
                else 1
            )
            gains = links[source].keys() & {"channel", "path_gain", "impulse_response"}
            rows[row] = links[source] | {name: links[source][name] * factor for name in gains}
    return rows


def _stacked(values: list[Any]) -> np.ndarray:
    if not np.ndim(values[0]):
        return np.array(values)
    rows = np.zeros((len(values), max(map(len, values))), values[0].dtype)
    for row, each in zip(rows, values, strict=True):
        row[: len(each)] = each
    return rows
