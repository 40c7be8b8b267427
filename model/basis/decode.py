"""From the gains of a link's basis to its fine delay, its channel and its impulse response."""

from typing import Any

import numpy as np

from ..arrays import energy
from ..links.basis import PilotBank
from ..links.result import LinkEstimate
from ..status import Status
from .config import BasisConfig
from .scaling import Fitted
from .waveforms import delayed

_STEP, _BEYOND = 0.125, 2.0
"""The fine delays that are tried lie this far apart, and reach this far beyond the basis."""
_OF_A_LINK = int(Status.MISFIT | Status.RIVAL)


def decode(fitted: Fitted, config: BasisConfig, gain: np.ndarray | float = 1.0) -> LinkEstimate:
    """The estimate of frames that were multiplied by ``gain``, as ``[frames, 1, transmitters]``.

    Its statuses and deviations are the core's own.
    """
    basis, gain = config.basis, np.reshape(gain, (-1, 1))
    noise, pilots = fitted.noise_variance(config), config.link_pilots
    # The gains hold at the window's centre, and a channel at the frame's first sample.
    turn = np.exp(-2j * np.pi * fitted.cfo * (fitted.delay - basis.lead + basis.centre))
    signals = np.einsum("flw,lwn->fln", fitted.gains * (turn / gain)[..., None], basis.orthonormal)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.nan_to_num(noise / fitted.signal, nan=1).clip(1e-10, 1)
        snr_db = 10 * np.log10(fitted.signal / PilotBank.lengths_of(pilots) / noise)
    links = [_paths(signals[:, k], share[:, k], k, config) for k in range(len(pilots))]
    arrays: dict[str, Any] = {
        name: np.stack([each[name] for each in links], 1) for name in links[0]
    }
    arrays["delay"] += fitted.delay
    arrays["path_delay"] += fitted.delay[..., None]
    arrays |= {"cfo": fitted.cfo, "cfo_std": fitted.cfo_std(config), "snr_db": snr_db}
    arrays |= {
        "link_status": fitted.status,
        "status": np.bitwise_or.reduce(fitted.status, axis=1) & ~_OF_A_LINK,
        "residual_power": fitted.residual.mean(axis=1) / basis.window / gain[:, 0] ** 2,
        "sweeps": fitted.sweeps,
    }
    return LinkEstimate(pilots=pilots, **{name: each[:, None] for name, each in arrays.items()})


def _paths(
    signals: np.ndarray, share: np.ndarray, link: int, config: BasisConfig
) -> dict[str, np.ndarray]:
    """One link's arrays, with delays counted from its whole one. ``share`` is noise over signal."""
    basis, zeros = config.basis, np.zeros(len(signals))
    if basis.delays is None:
        gains = _least_squares(basis.given[link], signals, share)
        first = {"delay": zeros, "delay_std": zeros, "channel": gains[:, 0]}
        paths = {"path_delay": zeros[:, None], "path_gain": gains[:, :1]}
        return first | paths | {"impulse_response": gains, "first_tap": zeros.astype(np.int64)}
    pilot = config.pilots[link]
    delay, channel = _peak(signals, pilot, config)
    bandwidth = max(PilotBank(pilot[None], basis.window).bandwidths[0], 1e-9)
    values = {"delay": delay, "delay_std": np.sqrt(share / 2) / bandwidth, "channel": channel}
    if not config.taps:
        return values | {"path_delay": delay[:, None].copy(), "path_gain": channel[:, None]}
    taps = _least_squares(basis.given[link], signals, share)
    order = np.argsort(-np.abs(taps), axis=1)
    first = np.rint(-config.early_taps - delay).astype(np.int64)
    about_peak = (
        delayed(pilot, basis.lead + each + np.arange(config.taps), basis.window)
        for each in delay + first
    )
    response = [
        _least_squares(rows, signals[k, None], share[k, None]) for k, rows in enumerate(about_peak)
    ]
    return values | {
        "path_delay": basis.delays[order],
        "path_gain": np.take_along_axis(taps, order, axis=1),
        "impulse_response": np.concatenate([taps[:0], *response]),
        "first_tap": first,
    }


def _least_squares(rows: np.ndarray, signals: np.ndarray, share: np.ndarray) -> np.ndarray:
    """The gains of ``rows``. A prior keeps those of nearly parallel rows apart in noise."""
    gram = rows.conj() @ rows.T
    prior = share[:, None, None] * energy(rows).max() * np.eye(len(rows))
    return np.linalg.solve(gram + prior, (signals @ rows.conj().T)[..., None])[..., 0]


def _peak(
    signals: np.ndarray, pilot: np.ndarray, config: BasisConfig
) -> tuple[np.ndarray, np.ndarray]:
    """The delay at which the pilot is most like each signal, and its gain there."""
    basis = config.basis
    assert basis.delays is not None
    grid = np.arange(basis.delays.min() - _BEYOND, basis.delays.max() + _BEYOND + _STEP / 2, _STEP)
    rows = delayed(pilot, basis.lead + grid, basis.window)
    likeness = signals @ rows.conj().T / energy(pilot)
    best = np.abs(likeness).argmax(axis=1).clip(1, len(grid) - 2)
    before, at, after = np.take_along_axis(likeness, best[:, None] + [-1, 0, 1], axis=1).T
    bend = np.abs(before) - 2 * np.abs(at) + np.abs(after)
    part = (0.5 * (np.abs(before) - np.abs(after)) / np.where(bend < 0, bend, -np.inf)).clip(-1, 1)
    gain = at + part * (after - before) / 2 + part**2 * (before - 2 * at + after) / 2
    return grid[best] + part * _STEP, gain
