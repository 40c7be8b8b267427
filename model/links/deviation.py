"""Standard deviations that hold, where the CRB under the fitted noise model would not.

An offset's error is the noise's correlation with one waveform, its influence. The residual shows
how large such correlations really are.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import stdtrit

from ..arrays import energy
from .basis import fft
from .fit import Fit
from .noise import Noise

# The check of a deviation averages this many bins on each side, and believes a ratio this high.
_CHECK_BINS, _CHECK_RATIO = 6, 3.0
# A filter that is fitted to one frame adds noise of its own, so it must promise this much gain.
_WORTH_FILTERING = 1.6


class Measured(NamedTuple):
    """One link of a fit, and the factor on the standard deviations of that fit's CRB."""

    fit: Fit
    number: int
    scale: float

    @property
    def cfo_std(self) -> float:
        return self.scale * math.sqrt(abs(self.fit.covariance[self.number, self.number]))

    @property
    def delay_std(self) -> float:
        return self.scale * self.fit.delay_std(self.number)


def measure_links(fit: Fit) -> list[Measured]:
    """Each link as this fit has it, or without the whitening filter if that gains it little."""
    links = range(len(fit.links))
    # The model overrates the quietest bands on purpose, and is then no measure of the noise.
    floored = fit.noise.floor_cost > 0.05 * fit.cost
    weighted = [Measured(fit, k, _scale(fit, k, fit.bank.frame * floored)) for k in links]
    if not fit.noise.order:
        return weighted
    noise = Noise(fit.bank.frame, fit.noise.weights)
    unfiltered = Fit(fit.bank, fit.samples, noise, fit.links, fit.floor).refined()
    plain = [Measured(unfiltered, k, _scale(unfiltered, k, fit.noise_samples[0])) for k in links]
    return [
        one if _WORTH_FILTERING * one.cfo_std < other.cfo_std else other
        for one, other in zip(weighted, plain, strict=True)
    ]


def _scale(fit: Fit, index: int, coloured_samples: float) -> float:
    """The real deviation over the CRB's.

    If the fit's residual is still coloured, ``coloured_samples`` lie in the pilots' band; else 0.
    """
    influence = fit.covariance[index] @ fit.jacobian
    expected = fit.variance * energy(influence) + np.finfo(float).tiny
    ratio = 1.0
    if coloured_samples:
        left = max(1 - (fit.bank.frame - fit.dof) / coloured_samples, 0.25)
        ratio = _variance_along(influence, fit.white_residual) / left / expected
    # Slightly retuned copies of the influence draw the same error again, phase noise included.
    spectrum = np.abs(fft.fft(fit.white_residual * influence.conj())) ** 2
    seen = spectrum[np.arange(-_CHECK_BINS, _CHECK_BINS + 1) % len(spectrum)].mean() / expected
    ratio = seen if seen > _CHECK_RATIO * ratio else ratio
    # Weights that were fitted to the same frame flatter it.
    ratio *= (fit.dof + fit.noise.parameters / 2) / fit.dof
    # With next to no residual the noise itself is a guess, and errors follow Student's law.
    return math.sqrt(ratio) * max(float(stdtrit(2 * fit.dof, 0.999)) / 4, 1)


def _variance_along(waveform: np.ndarray, noise: np.ndarray) -> float:
    """The variance of a waveform's correlation with noise like this, by a smoothed spectrum."""
    count = len(noise)
    # The noise counts where the waveform is strong, in time as in frequency.
    envelope = uniform_filter1d(np.abs(waveform) ** 2, max(count // 6, 1), mode="constant")
    noise = noise * np.sqrt(np.abs(envelope) / envelope.mean())
    lags = np.abs(fft.fftfreq(2 * count, 1 / (2 * count)))
    # The autocorrelation of a Hann window keeps the smoothed spectrum positive.
    window = np.hanning(min(max(count // 2, 8), 256))
    taper = fft.ifft(np.abs(fft.fft(window, 2 * count)) ** 2).real / energy(window)
    own, other = (fft.ifft(np.abs(fft.fft(each, 2 * count)) ** 2) for each in (waveform, noise))
    return abs(np.vdot(own, taper * other / np.maximum(count - lags, 1)).real)
