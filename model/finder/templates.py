"""The distinct pilots, and what the finder needs to know of their shapes."""

import math
from functools import cached_property

import numpy as np

from ..arrays import energy, wrap_cycles
from ..links.basis import PilotBank, fft

# A pilot is ambiguous if it explains this share of itself at another delay.
_SIDELOBE = 0.4
_MOST_SIDELOBES = 32
_FEW = 12


def phasors(turns: np.ndarray) -> np.ndarray:
    """``exp(2j pi turns)`` in single precision, where sines are several times quicker."""
    radians = (turns - np.rint(turns)).astype(np.float32) * np.float32(2 * np.pi)
    result = np.empty(radians.shape, np.complex64)
    result.real, result.imag = np.cos(radians), np.sin(radians)
    return result


def power_of(values: np.ndarray) -> np.ndarray:
    """Each value's squared magnitude."""
    return np.square(np.abs(values))


class Templates:
    """Pilots of unit energy. Those that are equal but for a factor count once.

    An arrival is fitted in a window of ``window`` samples, which begins ``margin`` before it.
    """

    def __init__(self, pilots: np.ndarray, cfo_range: float) -> None:
        unit = pilots / np.abs(pilots).max(axis=1, keepdims=True)
        unit /= np.sqrt(energy(unit))[:, None]
        first_equal = np.argmax(np.abs(unit @ unit.conj().T) > 1 - 1e-6, axis=1)
        self.transmitters, self.template_of, self.copies = np.unique(
            first_equal, return_inverse=True, return_counts=True
        )
        """Each template's first transmitter, each transmitter's template, and how many share it."""
        self.ends = PilotBank.lengths_of(pilots)[self.transmitters]
        self.length = int(self.ends.max())
        self.pilots = unit[self.transmitters, : self.length]
        self.begins = np.argmax(self.pilots != 0, axis=1)
        self.lengths = self.ends - self.begins
        self.cfo_range = cfo_range
        self.reach = cfo_range + 0.5 / self.lengths
        """The greatest offset of each pilot that still counts as inside the range."""
        self.tile = 1 << round(math.log2(max(self.lengths.min() / 4, self.length / 64, 2)))
        """The scan keeps one peak of each pilot for this many delays."""
        self.piece = max(self.tile // 2, 8)
        """A level is measured over this many samples."""
        self.margin = self.tile // 2 + 4
        self.window: int = fft.next_fast_len(self.length + 2 * self.margin)
        self.frequency: np.ndarray = fft.fftfreq(self.window)
        spectra = fft.fft(self.pilots, self.window)
        self.spectra: np.ndarray = spectra.astype(np.complex64)
        self._measure(spectra)

    def _measure(self, spectra: np.ndarray) -> None:
        in_time, in_frequency = power_of(self.pilots), power_of(spectra) / self.window
        time = np.arange(self.length)
        self.mean_time, self.mean_frequency = in_time @ time, in_frequency @ self.frequency
        slopes = fft.ifft(spectra * (self.frequency - self.mean_frequency[:, None]))
        ramps = self.pilots * (time - self.mean_time[:, None])
        self.bandwidths = 2 * np.pi * np.sqrt(energy(slopes))
        """Each pilot's rms bandwidth, in radians per sample."""
        self.durations = np.sqrt(energy(ramps))
        """Each pilot's rms duration, in samples."""
        coupling = -4 * np.pi**2 * np.vecdot(slopes[:, : self.length], ramps).real
        # Damping keeps a chirp, whose delay and offset are nearly one unknown, from running away.
        diagonal = 1.002 * self.bandwidths**2, 1.002 * (2 * np.pi * self.durations) ** 2
        self.information = np.stack([diagonal[0], coupling, coupling, diagonal[1]], axis=1).reshape(
            -1, 2, 2
        )
        """The Fisher information on delay and offset, over twice the energy's SNR."""
        self.freedom = self.lengths / (self.window * energy(in_frequency))
        """How many independent samples each pilot has, in a signal with its own spectrum."""
        self.is_steady = self.freedom < _FEW
        """Whether each pilot is little more than a tone, or a few."""

    def __len__(self) -> int:
        return len(self.pilots)

    def peaks_per_sample(self, level: float) -> float:
        """Rice's rate of the peaks of noise above ``level``, for all pilots, times ``e^level``."""
        offsets = np.minimum(2 * self.reach, 1) * 2 * np.pi * self.durations
        rate = offsets * (2 * level - 1) / (2 * np.pi) + math.sqrt(level / np.pi)
        return float(self.bandwidths @ rate)

    def level(self, samples: float, chance: float) -> float:
        """The log-likelihood ratio that noise passes with this chance, in so many samples."""
        level = 10.0
        for _ in range(4):
            level = max(math.log(samples * self.peaks_per_sample(level) / chance), 2.0)
        return level

    @cached_property
    def sidelobes(self) -> list[list[tuple[int, float]]]:
        """For each pilot, the steps in delay and offset that lead to a place nearly as good."""
        return [self._sidelobes(pilot) for pilot in range(len(self))]

    def _sidelobes(self, pilot: int) -> list[tuple[int, float]]:
        values = self.pilots[pilot, self.begins[pilot] : self.ends[pilot]].astype(np.complex64)
        length, size = len(values), fft.next_fast_len(4 * len(values))
        own = np.abs(fft.ifft(power_of(fft.fft(values, size))))[: length // 2 + 2]
        periods = 1 + np.flatnonzero((own[1:-1] > own[:-2]) & (own[1:-1] >= own[2:]))
        # Long pilots try only some delays; a few steps in a row reach the others.
        some = np.geomspace(1, max(length // 3, 1), 256 if length <= 512 else 24).astype(int)
        lags = np.union1d(some, periods[np.argsort(-own[periods])[:4]])
        found: list[tuple[float, int, float]] = []
        main_lobe = np.argmax(np.append(np.diff(own), 1) > 0)
        for lag in lags[lags < length].tolist():
            spectrum = np.abs(fft.fft(values[lag:] * values[:-lag].conj(), size))
            peak = int(spectrum.argmax())
            before, top, after = spectrum[[peak - 1, peak, (peak + 1) % size]].tolist()
            between = (after - before) / (2 * (2 * top - before - after) + 1e-12)
            cfo = float(wrap_cycles((peak + between) / size))
            apart = lag > main_lobe or abs(cfo) * length > 0.3
            if apart and top**2 > _SIDELOBE and abs(cfo) <= 2 * self.reach[pilot]:
                found.append((top, lag, cfo))
        best = sorted(found, reverse=True)[:_MOST_SIDELOBES]
        return [(sign * lag, sign * cfo) for _, lag, cfo in best for sign in (1, -1)]

    @cached_property
    def is_ambiguous(self) -> bool:
        """Whether some pilot resembles itself at another delay."""
        return any(self.sidelobes) or bool(self.is_steady.any())
