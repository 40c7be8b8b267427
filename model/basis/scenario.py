"""Simulated frames of links that are given as waveforms, each with a Gaussian gain."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import complex_normal, rotated_pilots
from ..likelihood.bound import Bound
from ..sage.scenario import Frames, Scenario
from ..util.settings import check_number
from .waveforms import Basis


@dataclass(frozen=True, kw_only=True, eq=False)
class WaveformFrames(Frames):
    """Frames whose ``channel`` is the gain of each link's first waveform."""

    basis: Basis
    gains: np.ndarray
    """``[frames, links, waveforms]``, of the waveforms as they were given."""

    @cached_property
    def bound(self) -> Bound:
        """The CRB with every gain unknown.

        Waveforms that the offset is not estimated from are ones that could mimic it, such as a
        fading channel's slope. Their gains enter with their prior, without which there is no bound.
        """
        frames, links, count = self.gains.shape
        turned = rotated_pilots(self.basis.given, self.cfo[:, 0, :, None])
        by_cfo = (
            2j * np.pi * np.arange(self.basis.window) * (self.gains[:, :, None] @ turned)[:, :, 0]
        )
        by_gain = turned.reshape(frames, links * count, -1)
        slopes = np.concatenate([by_cfo, by_gain, 1j * by_gain], axis=1).view(float)
        prior = np.tile(np.arange(count) >= self.basis.leading, 2 * links) * self.noise_variance
        information = slopes @ slopes.swapaxes(1, 2) + np.diag(np.pad(prior, (links, 0)))
        information *= 1 + 1e-12 * np.eye(slopes.shape[1])
        variances = np.einsum("fkk->fk", np.linalg.inv(information)) * self.noise_variance / 2
        first = variances[:, links:].reshape(frames, 2, links, count).sum(axis=1)[..., 0]
        return Bound(variances[:, None, :links], first[:, None])


def draw_waveforms(
    scenario: Scenario,
    basis: Basis,
    cfo_range: float,
    frames: int,
    snr_db: float,
    rng: np.random.Generator,
) -> WaveformFrames:
    """Frames in which each waveform has a gain of unit variance, so its own size is its share."""
    links, count, window = basis.given.shape
    variance = 10 ** (-check_number("the SNR in dB", snr_db, -300, np.inf) / 10)
    cfo = rng.uniform(-cfo_range, cfo_range, (frames, links))
    cfo[:] = cfo if scenario.cfo is None else scenario.cfo
    scale = 10 ** (np.array(scenario.power_db or 0.0) / 20) * np.array(scenario.channel or 1.0)
    gains = complex_normal(rng, (frames, links, count)) * np.reshape(scale, (-1, 1))
    noise = np.sqrt(variance) * complex_normal(rng, (frames, 1, window))
    signals = rotated_pilots(np.einsum("flw,lwn->fln", gains, basis.given), cfo)
    if scenario.phase_noise:
        signals = signals * scenario.wander(rng, signals.shape)
    samples, input_gain = scenario.receive(signals.sum(axis=1, keepdims=True) + noise)
    return WaveformFrames(
        samples=samples,
        cfo=cfo[:, None],
        channel=gains[:, None, :, 0],
        noise_variance=variance,
        pilots=basis.given[:, 0],
        input_gain=input_gain,
        basis=basis,
        gains=gains,
    )
