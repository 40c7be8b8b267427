"""The matched filter that tells apart offsets which differ by whole cycles in a period.

Repetition gives an offset only modulo ``1 / period``. The known waveform is therefore tried at each
of those offsets and at every delay nearby. At the right one its energy gathers in the channel's few
delays; at a wrong one it is spread over all of them.
"""

import numpy as np
from scipy import fft

from ...arrays import wrap_cycles
from ...status import Status
from ..config import OfdmConfig

MATCH = np.dtype([("late", "f8"), ("cfo", "f8"), ("share", "f8"), ("rival", "f8")])
"""The best fit: how much later than expected its strongest path is, its offset, the share of the
samples' energy that it explains, and the most that any other offset explains."""

_LEAST_TAIL, _MOST_TEMPLATE = 32, 512
_MARGIN = 1.5
"""A fit stands if it explains this many times as much as its rival."""
_POINTS = 1 << 17
_NEAR, _FRACTIONS = np.arange(-4, 5), np.linspace(-0.5, 0.5, 17)
_INTERPOLATOR = np.sinc(_NEAR[:, None] - _FRACTIONS)


class Matcher:
    """Judges ``size`` samples that begin ``first`` after a preamble's expected start."""

    def __init__(self, config: OfdmConfig) -> None:
        preamble, field = config.preamble, config.preamble.fields[0]
        assert preamble.waveform is not None
        levels = np.abs(preamble.waveform)
        end = max(int(np.flatnonzero(levels > 0.1 * levels.max())[-1]) + 1, field.end)
        # The first field is left out if it can be: it may be lost, and its few tones match
        # themselves too well at other offsets.
        begin = field.end if end - field.end >= max(_LEAST_TAIL, field.period) else field.start
        end = min(end, begin + max(_MOST_TEMPLATE, 2 * field.period))
        template = preamble.waveform[begin:end] / np.linalg.norm(preamble.waveform[begin:end])
        distinct = len(template) - sum(
            max(min(each.end, end) - max(each.start, begin) - each.period, 0)
            for each in preamble.fields
        )
        # A last field that repeats also matches one period away, so the true peak must be in view.
        self.reach = min(max(field.pairs // 3, preamble.fields[-1].period + 8, 24), 256)
        """The preamble may begin this much earlier or later than expected."""
        self.first = begin - self.reach
        self.size = fft.next_fast_len(len(template) + 2 * self.reach, real=True) or 0
        self.least_share = min(max(8 / distinct, 0.3), 0.7)
        """A wrong waveform seldom explains this much."""
        self._length, self._period = len(template), field.period
        self._taps = min(max(distinct // 10, 1), self.reach // 2)
        turns = np.outer(np.arange(field.period), np.arange(len(template))) / field.period
        bank = fft.fft(template * np.exp(2j * np.pi * turns), self.size)
        self._bank = np.conj(bank).astype(np.complex64)
        # Neighbouring delays of an oversampled waveform count the same energy more than once.
        own = np.abs(np.correlate(template, template, "full")) ** 2
        self._full = float(_window_sums(own, self._taps).max())

    def __call__(self, samples: np.ndarray, cfo: np.ndarray) -> np.ndarray:
        """:data:`MATCH` records of ``[packets, antennas, size]``, and their offsets as measured."""
        step = max(_POINTS // (samples.shape[1] * self._bank.size), 1)
        parts = [
            self._match(samples[k : k + step], cfo[k : k + step]) for k in range(0, len(cfo), step)
        ]
        return np.concatenate([np.zeros(0, MATCH), *parts])

    def doubts(self, matches: np.ndarray) -> np.ndarray:
        """The :class:`Status` of each best fit."""
        rivalled = (matches["share"] < _MARGIN * matches["rival"]) * int(Status.RIVAL)
        return np.where(matches["share"] < self.least_share, int(Status.MISFIT), rivalled)

    def _match(self, samples: np.ndarray, cfo: np.ndarray) -> np.ndarray:
        samples = samples - samples.mean(axis=-1, keepdims=True)
        peak = np.abs(samples).max(axis=-1, keepdims=True)
        samples = (samples / np.where(peak > 0, peak, 1)).astype(np.complex64)
        energy = _window_sums(np.abs(samples).astype(float) ** 2, self._length)
        phase = (-2 * np.pi * cfo[:, None, None] * np.arange(self.size)).astype(np.float32)
        spectra = np.asarray(fft.fft(samples * (np.cos(phase) + 1j * np.sin(phase))))
        # [packets, antennas, offsets, delays]
        sums = np.asarray(fft.ifft(spectra[:, :, None] * self._bank, overwrite_x=True))
        sums = sums[..., : energy.shape[-1]]
        scale = 1 / (self._full * np.maximum(energy, 1e-2))
        powers = np.abs(sums) ** 2 * scale[:, :, None].astype(np.float32)
        shares = _window_sums(powers, self._taps)
        # An antenna counts by what it explains, so a jammed or dead one does not dilute the rest.
        weights = shares.max(axis=(2, 3)) ** 3 + 1e-30
        weights /= weights.sum(axis=1, keepdims=True)
        shares = np.einsum("pa,paod->pod", weights, shares)

        packets, best = np.arange(len(cfo)), shares.max(axis=-1)
        offset = best.argmax(axis=-1)
        matches = np.zeros(len(cfo), MATCH)
        matches["cfo"] = wrap_cycles(cfo + offset / self._period)
        matches["rival"], matches["share"] = np.sort(best, axis=-1)[:, -2:].T
        delay = np.einsum("pa,pad->pd", weights, powers[packets, :, offset]).argmax(axis=-1)
        near = np.clip(delay[:, None, None] + _NEAR, 0, sums.shape[-1] - 1)
        fine = np.abs(np.take_along_axis(sums[packets, :, offset], near, -1) @ _INTERPOLATOR) ** 2
        fraction = _FRACTIONS[np.einsum("pa,paf->pf", weights, fine).argmax(axis=-1)]
        matches["late"] = delay + fraction - self.reach
        return matches


def _window_sums(values: np.ndarray, length: int) -> np.ndarray:
    """The sum of every ``length`` neighbours along the last axis."""
    total = np.cumsum(values, axis=-1)
    sums = total[..., length - 1 :].copy()
    sums[..., 1:] -= total[..., :-length]
    return sums
