"""Signals in continuous time, made from sequences by a pulse or a modulation.

Each is a formula that is evaluated at the sample times, so every sample rate is as exact as any
other. Time is counted in symbols.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

# In symbols. A sample this close to an edge is on it, and rounding must not put it before.
_EDGE = 1e-8


class Signal(NamedTuple):
    """A baseband signal from time 0."""

    at: Callable[[np.ndarray], np.ndarray]
    """Its values at evenly spaced times."""
    duration: float
    bandwidth: float = 1.0
    """The fewest samples a symbol that can hold it."""
    symbol_rate: float | None = None
    """In hertz, if a standard fixes it."""

    def count(self, samples_per_symbol: float) -> int:
        """How many samples fall within it."""
        return math.ceil((self.duration - 2 * _EDGE) * samples_per_symbol)

    def sample(self, samples_per_symbol: float) -> np.ndarray:
        times = np.arange(self.count(samples_per_symbol)) / samples_per_symbol
        return self.at(times).astype(complex)


def _whole(times: np.ndarray) -> np.ndarray:
    return np.floor(times + _EDGE).astype(np.int64)


def _padded(symbols: np.ndarray, index: np.ndarray) -> np.ndarray:
    """The symbols at these places, with zeros before and after them."""
    return np.where((index >= 0) & (index < len(symbols)), symbols.take(index, mode="clip"), 0)


def in_turn(parts: Sequence[Signal]) -> Signal:
    """One signal after another."""
    edges = np.cumsum([0, *(part.duration for part in parts)])

    def at(times: np.ndarray) -> np.ndarray:
        pieces = np.split(times, np.searchsorted(times, edges[1:-1] - _EDGE))
        return np.concatenate(
            [part.at(t - edge) for part, t, edge in zip(parts, pieces, edges, strict=False)]
        )

    return Signal(at, float(edges[-1]), max(part.bandwidth for part in parts))


def rectangular(chips: np.ndarray) -> Signal:
    """Each chip held for its whole time."""
    return Signal(lambda times: chips[_whole(times)], len(chips))


def subcarriers(values: np.ndarray, lowest: int, period: float, prefix: float = 0.0) -> Signal:
    """One OFDM symbol of ``period`` after its cyclic prefix, from subcarrier number ``lowest``."""

    def at(times: np.ndarray) -> np.ndarray:
        from scipy.signal import zoom_fft

        turns = (times - prefix) / period
        if len(turns) < 2:
            return np.exp(2j * np.pi * np.outer(turns, lowest + np.arange(len(values)))) @ values
        sums = zoom_fft(values.conj(), turns[[0, -1]], len(turns), fs=1, endpoint=True)
        return sums.conj() * np.exp(2j * np.pi * lowest * turns)

    return Signal(at, prefix + period, len(values) / period)


def band_limited(symbols: np.ndarray) -> Signal:
    """One period of the band-limited signal that passes through the symbols."""
    count = len(symbols)
    smooth = subcarriers(np.fft.fftshift(np.fft.fft(symbols)) / count, -(count // 2), count)
    return Signal(
        lambda times: smooth.at(times) if (times % 1).any() else symbols[_whole(times)], count
    )


def root_raised_cosine_pulse(t: np.ndarray, rolloff: float) -> np.ndarray:
    """The pulse of unit energy, ``t`` symbols from its centre."""
    # Written with sincs, the pulse has no points at which it is 0/0.
    edges = sum(np.sinc(rolloff * t + q) * np.cos(np.pi * (t + q)) for q in (0.25, -0.25))
    return (1 - rolloff) * np.sinc((1 - rolloff) * t) + rolloff * edges


def pulse_train(
    symbols: np.ndarray, pulse: Callable[[np.ndarray], np.ndarray], span: int, times: np.ndarray
) -> np.ndarray:
    """Symbols under a pulse that is cut to ``span`` symbols, the first of which begins at 0."""
    latest, total = _whole(times), np.zeros(times.shape, complex)
    for back in range(span + 1):
        t = times - (latest - back) - span / 2
        total += _padded(symbols, latest - back) * pulse(t) * (t <= span / 2 + _EDGE)
    return total


def root_raised_cosine(symbols: np.ndarray, rolloff: float, span: int) -> Signal:
    """Symbols under a pulse of unit energy that is cut to ``span`` symbols, with both tails."""
    at = partial(pulse_train, symbols, partial(root_raised_cosine_pulse, rolloff=rolloff), span)
    # The tail's last instant belongs to the signal, as it does to a filter of odd length.
    return Signal(at, len(symbols) - 1 + span + 4 * _EDGE, 1 + rolloff)


def gaussian_fsk(levels: np.ndarray, bt: float, index: float) -> Signal:
    """Frequency levels under a Gaussian filter. Level 1 turns the phase by ``index`` half turns."""
    from scipy.special import ndtr

    sigma = math.sqrt(math.log(2)) / (2 * math.pi * bt)
    reach = math.ceil(6 * sigma)
    finished = np.concatenate([[0], np.cumsum(levels)])

    def ramp(t: np.ndarray) -> np.ndarray:
        """The integral of a filtered step."""
        return t * ndtr(t / sigma) + sigma * np.exp(-0.5 * (t / sigma) ** 2) / math.sqrt(2 * np.pi)

    def at(times: np.ndarray) -> np.ndarray:
        now = _whole(times)
        area = finished[np.maximum(now - reach, 0)]
        for step in range(-reach, reach + 1):
            t = times - (now + step)
            area = area + _padded(levels, now + step) * (ramp(t) - ramp(t - 1))
        return np.exp(1j * np.pi * index * (area - area[0]))

    return Signal(at, len(levels), max(1, 0.5 + index * np.abs(levels).max()))


def half_sine_oqpsk(chips: np.ndarray) -> Signal:
    """Even chips on I and odd chips on Q, each under half a sine that lasts two chips."""

    def arm(values: np.ndarray, times: np.ndarray) -> np.ndarray:
        return _padded(values, _whole(times / 2)) * np.abs(np.sin(np.pi * times / 2))

    return Signal(lambda t: arm(chips[0::2], t) + 1j * arm(chips[1::2], t - 1), len(chips))


def chirp(chips: int, symbol: int = 0, *, down: bool = False) -> Signal:
    """A sweep over the band in ``chips`` chips, begun ``symbol`` chips in and wrapped round."""

    def at(times: np.ndarray) -> np.ndarray:
        wrapped = np.maximum(times - (chips - symbol), 0)
        turns = times * ((times / 2 + symbol) / chips - 0.5) - wrapped
        return np.exp((-2j if down else 2j) * np.pi * turns)

    return Signal(at, chips)
