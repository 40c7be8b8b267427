"""Pulses, which turn symbols into a signal that can be sampled at any delay."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..arrays import energy
from ..errors import InputError
from ..waveforms.shaping import pulse_train, root_raised_cosine_pulse

# The step of the difference that gives a pulse's slope, in samples.
_STEP = 1e-4
# The share of a pilot's energy that a pulse may leave unexplained, as rounding in a file does.
_UNEXPLAINED = 1e-7


class Pulse(Protocol):
    """A pulse, sent once for each symbol."""

    @property
    def samples_per_symbol(self) -> float: ...

    def symbols_of(self, pilots: np.ndarray) -> list[np.ndarray]:
        """The symbols that give each pilot's samples at a delay of 0."""
        ...

    def train(
        self, symbols: np.ndarray, delays: np.ndarray, length: int, *, slope: bool = False
    ) -> np.ndarray:
        """The symbols' signal at each delay, as ``[delays, length]``; or its slope by the delay."""
        ...


class Sinc:
    """The pulse of band-limited interpolation, whose symbols are a pilot's own samples."""

    samples_per_symbol = 1.0

    def symbols_of(self, pilots: np.ndarray) -> list[np.ndarray]:
        return [np.trim_zeros(pilot, "b") for pilot in pilots]

    def train(
        self, symbols: np.ndarray, delays: np.ndarray, length: int, *, slope: bool = False
    ) -> np.ndarray:
        times = np.arange(1 - len(symbols), length) - delays[:, None]
        taps = np.sinc(times)
        if slope:
            taps = (np.sinc(times - _STEP) - np.sinc(times + _STEP)) / (2 * _STEP)
        size = 1 << times.shape[1].bit_length()
        whole = np.fft.ifft(np.fft.fft(taps, size) * np.fft.fft(symbols, size))
        return whole[:, len(symbols) - 1 : times.shape[1]]


@dataclass(frozen=True)
class RootRaisedCosine:
    """A root-raised-cosine pulse, cut to ``span`` symbols. The first one begins at sample 0."""

    rolloff: float
    samples_per_symbol: float
    span: int

    def capacity(self, length: int) -> int:
        """The number of symbols that fit into ``length`` samples with their tails."""
        count = math.ceil(length / self.samples_per_symbol - 1e-7) - self.span
        if count < 2:
            raise InputError(
                f"pilots of {length} samples are too short for a pulse of {self.span} symbols at "
                f"{self.samples_per_symbol:g} samples each: raise length, or lower "
                "scenario.pulse_span"
            )
        return count

    def shaped(self, symbols: np.ndarray, length: int) -> np.ndarray:
        """Pilots of unit power from ``[transmitters, symbols]``."""
        pilots = np.concatenate([self.train(row, np.zeros(1), length) for row in symbols])
        return pilots / np.sqrt(energy(pilots) / length)[:, None]

    def symbols_of(self, pilots: np.ndarray) -> list[np.ndarray]:
        length = pilots.shape[1]
        times = (
            np.arange(length) / self.samples_per_symbol - np.arange(self.capacity(length))[:, None]
        )
        pulses, near = np.zeros(times.shape), (times > -1) & (times < self.span + 1)
        pulses[near] = np.real(pulse_train(np.ones(1), self._pulse, self.span, times[near]))
        symbols = np.linalg.solve(pulses @ pulses.T, pulses @ pilots.T).T
        if (energy(pilots - symbols @ pulses) > _UNEXPLAINED * energy(pilots)).any():
            raise InputError(
                f"the pilots are not symbols under the scenario's pulse (rolloff {self.rolloff:g}, "
                f"samples_per_symbol {self.samples_per_symbol:g}, pulse_span {self.span}): set "
                'pilots = "designed", or leave these keys out to have the pilots interpolated'
            )
        used = np.abs(symbols) > 1e-3 * np.abs(symbols).max(axis=1, keepdims=True)
        return [
            row[: np.flatnonzero(kept)[-1] + 1] for row, kept in zip(symbols, used, strict=True)
        ]

    def train(
        self, symbols: np.ndarray, delays: np.ndarray, length: int, *, slope: bool = False
    ) -> np.ndarray:
        times = (np.arange(length) - delays[:, None]) / self.samples_per_symbol
        return pulse_train(symbols, self._slope if slope else self._pulse, self.span, times)

    def _pulse(self, times: np.ndarray) -> np.ndarray:
        return root_raised_cosine_pulse(times, self.rolloff)

    def _slope(self, times: np.ndarray) -> np.ndarray:
        """The pulse's own slope: a difference of trains would see the steps where it is cut."""
        step = _STEP / self.samples_per_symbol
        return (self._pulse(times - step) - self._pulse(times + step)) / (2 * _STEP)
