"""From what a frame was found to hold to each link's numbers and status."""

import math
from typing import Any

import numpy as np

from ..arrays import energy, wrap_cycles
from ..status import Status
from .acquisition import Acquired
from .basis import CARRIER, Link
from .deviation import Measured, measure_links
from .fit import Fit
from .noise import Noise
from .region import Region
from .response import impulse_response
from .result import LinkEstimate

# A delay counts as measured at this many deviations, and as late at this share of a grid step.
_SIGNIFICANT, _LATE_STEPS = 4.0, 0.15


def report(found: Acquired, region: Region, taps: int | str | None) -> LinkEstimate:
    """The estimate of one frame on one antenna."""
    fit, bank = found.fit, region.bank
    places = {link.pilot: each for link, each in zip(fit.links, measure_links(fit), strict=True)}
    places.pop(CARRIER, None)
    cancelled = fit.samples - fit.signals[[each.number for each in places.values()]].sum(axis=0)
    noise = max(float(energy(cancelled)) / fit.dof, fit.floor)
    places |= {pilot: Measured(alone, 0, 1.0) for pilot, alone in found.faint.items()}
    links = []
    for pilot, measured in sorted(places.items()):
        values = _link(measured, region, taps)
        power = energy(measured.fit.signals[measured.number]) / bank.lengths[pilot]
        values["snr_db"] = 10 * math.log10(power / noise + 1e-30)
        values["link_status"] |= Status.RIVAL * (pilot in found.rivals)
        values["link_status"] |= Status.NOT_CONVERGED * (not found.settled)
        links.append(values | ({"link_status": Status.NO_SIGNAL} if pilot in found.faint else {}))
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


def _link(measured: Measured, region: Region, taps: int | str | None) -> dict[str, Any]:
    """One link's values, by the names of their arrays."""
    fit, index, _ = measured
    link, strongest = fit.links[index], fit.strongest(index)
    gains, step = fit.gains[fit.paths(index)], fit.bank.steps[link.pilot]
    delay, delay_std, channel = link.delays[strongest], measured.delay_std, gains[strongest]
    if len(gains) > 1 and (taps is None or delay_std > step / 2):
        peak, channel = _as_one_path(fit, index, delay)
        delay, delay_std = peak, math.hypot(min(delay_std, step / 2), peak - delay)
    outside = not (region.holds_cfo(link.pilot, link.cfo) and region.holds_delay(link.pilot, delay))
    if region.max_delay is None:
        late = abs(delay) > max(_SIGNIFICANT * delay_std, _LATE_STEPS * step)
        outside = late or not region.holds_cfo(link.pilot, link.cfo)
        delay, delay_std = (delay, delay_std) if late else (0.0, 0.0)
    order = np.argsort(np.arange(len(gains)) != strongest, kind="stable")
    values = {
        "cfo": wrap_cycles(link.cfo),
        "cfo_std": measured.cfo_std,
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


def _as_one_path(fit: Fit, index: int, strongest: float) -> tuple[float, complex]:
    """A link's delay, with barely resolved paths merged, and its flat gain at that delay.

    A receiver's filter, for one, shows as several close paths, none of which is the arrival.
    """
    link, bank, gains = fit.links[index], fit.bank, fit.gains[fit.paths(index)]
    paths = bank.delayed(np.full(len(gains), link.pilot), link.delays)
    near = np.abs(link.delays - strongest) < 2 * bank.steps[link.pilot]
    single = Link(link.pilot, 0.0, np.array([strongest]))
    merged = Fit(bank, gains[near] @ paths[near], Noise(bank.frame), [single], fit.floor).refined()
    flat = bank.delayed(np.array([link.pilot]), merged.links[0].delays)[0]
    return merged.arrival(0), complex(np.vdot(flat, gains @ paths) / energy(flat))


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
