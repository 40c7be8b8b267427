"""Links, and the basis waveforms that they are made of: pilots at fractional delays."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import scipy.fft

from ..arrays import energy

# SciPy's FFT is the faster one, but its annotations are those of a dispatcher.
fft: Any = scipy.fft

CARRIER = -1
"""The pilot number of an unmodulated carrier."""
MARGIN = 4
"""The samples of a sinc's tails that a search keeps on either side of a pilot."""
# Half a step off its peak, a pilot's correlation keeps about three quarters of its energy.
_STEP_RADIANS = 1.0


@dataclass(frozen=True, eq=False)
class Link:
    """A hypothesis about one transmitter. Its gains follow from the samples by least squares."""

    pilot: int
    cfo: float
    delays: np.ndarray
    """The delay of each path, in samples."""
    free: bool = True
    """Whether the delays are fitted too."""

    def moved(self, cfo: float, shift: float) -> Self:
        """The same paths at another offset, and all later by ``shift``."""
        return replace(self, cfo=cfo, delays=self.delays + shift)


class PilotBank:
    """Pilots ``[transmitters, samples]`` as they appear in a frame of ``frame`` samples.

    A pilot that is shorter than the others ends in zeros.
    """

    def __init__(self, pilots: np.ndarray, frame: int) -> None:
        self.pilots, self.frame = pilots, frame
        self.energy = energy(pilots)
        self.lengths = self.lengths_of(pilots)
        self.size: int = fft.next_fast_len(frame + pilots.shape[1] - 1)
        self._spectra = fft.fft(pilots, self.size)
        self._lags = np.arange(1 - pilots.shape[1], frame)
        power = np.abs(self._spectra) ** 2
        self.autocorrelation = fft.ifft(power)[:, :64] / self.energy[:, None]
        self.bandwidths = np.array([_rms_bandwidth(each) for each in power])
        """Each pilot's rms bandwidth, in radians per sample."""
        # A steady pilot has a bandwidth only through its edges, and a broad peak.
        steps = np.minimum(_STEP_RADIANS / np.maximum(self.bandwidths, 1e-9), self.size / 32)
        self.steps: list[float] = np.where(steps >= 1, np.floor(steps), 0.5).tolist()
        """The spacing of a grid of delays on which no pilot's peak is missed."""

    @staticmethod
    def lengths_of(pilots: np.ndarray) -> np.ndarray:
        """Each pilot's length, up to its last sample that is not zero."""
        return pilots.shape[1] - np.argmax(pilots[:, ::-1] != 0, axis=1)

    def delayed(self, which: np.ndarray, delays: np.ndarray, *, slopes: bool = False) -> np.ndarray:
        """Pilot ``which[k]`` at ``delays[k]``, by sinc interpolation, as ``[paths, frame]``.

        With ``slopes``, as many rows follow with their derivatives by the delay.
        """
        kernel = np.array(_sinc(self._lags, delays)[: 1 + slopes])
        spectra, first = self._spectra[which], self.pilots.shape[1] - 1
        rows = fft.ifft(fft.fft(kernel, self.size) * spectra)[..., first : first + self.frame]
        if (which == CARRIER).any():
            rows[..., which == CARRIER, :] = 1
        return rows.reshape(-1, self.frame)

    def delayed_many(self, pilot: int, delays: np.ndarray) -> np.ndarray:
        """One pilot at many delays that share few fractions, which is quicker than :meth:`delayed`.

        The sinc's tails are cut a few samples beyond the pilot's ends.
        """
        whole = np.floor(delays + 1e-6).astype(np.int64)
        fractions, kind = np.unique((delays - whole).round(6), return_inverse=True)
        templates = self.fractional(pilot, fractions)
        rows = np.zeros((len(templates), templates.shape[1] + 2 * self.frame), complex)
        rows[:, self.frame : -self.frame] = templates
        windows = np.lib.stride_tricks.sliding_window_view(rows, self.frame, axis=1)
        return windows[kind, np.clip(self.frame + MARGIN - whole, 0, windows.shape[1] - 1)]

    def fractional(self, pilot: int, fractions: np.ndarray) -> np.ndarray:
        """The whole pilot at each delay under a sample, with :data:`MARGIN` samples either side."""
        length = int(self.lengths[pilot])
        lags = np.arange(1 - length - MARGIN, length + MARGIN)
        size = fft.next_fast_len(len(lags))
        kernels = fft.fft(_sinc(lags, fractions)[0], size)
        rows = fft.ifft(kernels * fft.fft(self.pilots[pilot, :length], size))
        return rows[:, length - 1 : len(lags)]


def _sinc(lags: np.ndarray, delays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``sinc(lag - delay)`` as ``[delays, lags]``, and its derivative by the delay."""
    whole = np.rint(delays)[:, None]
    fraction, lags = delays[:, None] - whole, lags - whole.astype(np.int64)
    # The sine of a whole number of half turns is only a sign, which spares computing it.
    sign, x = 1 - 2 * (lags & 1), lags - fraction
    centre = np.abs(x) < 1e-7
    reciprocal = ~centre / (x + centre)
    kernel = sign * (np.sin(-np.pi * fraction) / np.pi) * reciprocal + centre
    return kernel, (kernel - sign * np.cos(np.pi * fraction)) * reciprocal


def _rms_bandwidth(power: np.ndarray) -> float:
    frequency, share = fft.fftfreq(len(power)), power / power.sum()
    return 2 * np.pi * math.sqrt(share @ (frequency - share @ frequency) ** 2)
