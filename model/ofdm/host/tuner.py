"""The tuner cuts each packet's preamble out of a recording, at the preamble's centre and rate."""

import math
from fractions import Fraction

import numpy as np

from ..config import OfdmConfig
from ..reference import ResponseFitter
from ..source import SampleSource, cut, finite

_FILTER_REACH, _KAISER = 14, 7.0
"""The resampler passes 0.42 of the channel's width each side, and is 70 dB down from 0.58."""
_DC_SEGMENT, _DC_SEGMENTS = 64, 8
_BATCH = 1 << 18


class Tuner:
    """Gives excerpts of ``length`` samples, in which a preamble begins at sample ``lead``."""

    def __init__(self, config: OfdmConfig, ratio: Fraction) -> None:
        self._config, self._fraction, self.ratio = config, ratio, float(ratio)
        self.lead = 48 + config.least_gap + config.dc_window
        self.length = 2 * self.lead + max(config.preamble.length, config.anchor + 1)
        self.recorded_lead = round(self.lead * self.ratio)
        """An excerpt begins this many of the recording's samples before the preamble."""
        self._span = math.ceil(self.length * self.ratio)
        self.batch = max(_BATCH // (config.antennas * self._span), 1)
        """So many excerpts fit in a few megabytes."""
        self._filter = np.ones(1)
        if ratio != 1:
            from scipy.signal import firwin

            taps = 2 * _FILTER_REACH * ratio.numerator + 1
            self._filter = firwin(taps, 1 / ratio.numerator, window=("kaiser", _KAISER))

    def __call__(
        self,
        source: SampleSource,
        frame: int,
        starts: np.ndarray,
        cfo: np.ndarray,
        shift: np.ndarray,
    ) -> np.ndarray:
        """``[packets, antennas, length]``, moved down by ``shift`` from zero phase at ``starts``.

        ``cfo`` is each packet's offset, as far as it is known.
        """
        samples = np.stack(
            [self._without_dc(source, frame, *each) for each in zip(starts, cfo, strict=True)]
        )
        time = np.arange(self._span) - self.recorded_lead
        samples *= np.exp(-2j * np.pi * shift[:, None, None] * time)
        if self._fraction != 1:
            from scipy.signal import resample_poly

            down, up = self._fraction.as_integer_ratio()
            samples = resample_poly(samples, up, down, axis=-1, window=self._filter)
        return np.ascontiguousarray(samples[..., : self.length])

    def beyond_the_edge(self, excerpts: np.ndarray, shift: np.ndarray) -> np.ndarray:
        """Whether a channel that straddles the band's edge seems centred on the far side of it.

        Offsets a whole sample rate apart give the same samples. But a receiver's filter keeps only
        the part of a channel that is inside its band, and that should be the centre's side.
        """
        waveform = self._config.preamble.waveform
        assert waveform is not None
        frequency = shift[:, None] + np.fft.fftfreq(len(waveform)) / self.ratio
        outside = np.abs(frequency) > 0.5
        if not outside.any():
            return outside[:, 0]
        sent = np.abs(np.fft.fft(waveform)) ** 2
        got = (np.abs(np.fft.fft(excerpts[..., self.lead :][..., : len(sent)])) ** 2).sum(axis=1)
        expected, seen = outside @ sent / sent.sum(), (got * outside).sum(axis=1)
        return (expected > 0.2) & (seen * (1 - expected) > 4 * expected * (got.sum(axis=1) - seen))

    def response_converter(self, fitter: ResponseFitter) -> tuple[np.ndarray, int]:
        """The matrix from the fitter's taps to taps at the recording's rate, and their first delay.

        They are the smallest taps with the same response wherever the last field has power.
        """
        field, waveform = self._config.preamble.fields[-1], self._config.preamble.waveform
        assert waveform is not None
        cycle = field.period * (2 if field.inverted else 1)
        weights = np.abs(np.fft.fft(waveform[field.end - cycle : field.end]))[:, None]
        first = round(fitter.first_tap * self.ratio)
        fitted = fitter.first_tap + np.arange(fitter.taps) + self.lead
        wanted = (
            first + np.arange(round(fitter.taps * self.ratio)) + self.recorded_lead
        ) / self.ratio
        given, basis = (
            weights * np.exp(-2j * np.pi * np.outer(np.fft.fftfreq(cycle), delays))
            for delays in (fitted, wanted)
        )
        return (np.linalg.pinv(basis, 0.03) @ given).T, first

    def _without_dc(self, source: SampleSource, frame: int, start: int, cfo: float) -> np.ndarray:
        """One excerpt's samples. Once they are shifted, DC would be a carrier in the channel."""
        segment = round(_DC_SEGMENT * self.ratio)
        begin = start - self.recorded_lead
        low = max(begin - _DC_SEGMENTS * segment, 0)
        high = min(begin + self._span + _DC_SEGMENTS * segment, source.samples)
        around = finite(cut(source, frame, np.array([low]), max(high - low, 1))[0])
        around -= _quiet_mean(around, min(segment, around.shape[1]))
        samples = np.pad(around, [(0, 0), (self._span, self._span)])
        samples = samples[:, max(begin - low + self._span, 0) :][:, : self._span]
        # DC may also step with the gain. Unlike the last field, it does not turn with the offset.
        window = self._config.windows[-1]
        first, lag = (
            self.recorded_lead + round(window.start * self.ratio),
            window.period * self.ratio,
        )
        taper = _taper(int(window.pairs * self.ratio))
        early, late = (samples[:, k:][:, : len(taper)] @ taper for k in (first, first + round(lag)))
        turn = np.exp(2j * np.pi * cfo * lag) * (-1 if window.inverted else 1)
        step = (late - turn * early) * np.conj(1 - turn) / (abs(1 - turn) ** 2 + 0.1)
        return samples - step[:, None]


def _taper(length: int) -> np.ndarray:
    """Weights for a mean into which other channels do not leak."""
    weights = np.hanning(length + 2)[1:-1]
    return weights / weights.sum()


def _quiet_mean(samples: np.ndarray, segment: int) -> np.ndarray:
    """Each antenna's mean, with each segment weighted by the reciprocal of its variance."""
    count = samples.shape[1] // segment
    segments = samples[:, : count * segment].reshape(-1, count, segment)
    means = segments @ _taper(segment).astype(complex)
    centred = segments - means[..., None]
    variance = np.real(np.vecdot(centred, centred))
    scale = variance.max(axis=1, keepdims=True)
    weights = 1 / (variance / np.where(scale > 0, scale, 1) + 1e-9)
    return np.average(means, axis=1, weights=weights, keepdims=True)
