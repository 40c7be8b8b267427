"""Recordings made from the pulse's formula, and a way to search them."""

import numpy as np
import pytest

from sagesync.model.finder.search import find_frames


class Stream:
    """Unit noise, to which links are added."""

    def __init__(self, samples, seed=0):
        self.rng = np.random.default_rng(seed)
        self.values = self.noise(samples)
        self.symbols = self.qpsk(3, 64)
        self.pilots = np.array([self.shaped(each) for each in self.symbols])

    def noise(self, samples):
        return self.rng.normal(0, 0.5**0.5, (samples, 2)).view(complex)[:, 0]

    def qpsk(self, *shape):
        return 1j ** self.rng.integers(4, size=shape)

    @staticmethod
    def shaped(symbols, delay=0.0, rate=2):
        """Raised-cosine pulses, at ``rate`` samples a symbol."""
        time = (np.arange(rate * (len(symbols) + 11)) - delay) / rate - 6 + 1e-7
        x = time[:, None] - np.arange(len(symbols))
        return (np.sinc(x) * np.cos(0.35 * np.pi * x) / (1 - (0.7 * x) ** 2)) @ symbols

    def add(self, signal, start, snr_db, cfo=0.0):
        turns = cfo * np.arange(len(signal)) + self.rng.random()
        self.values[start : start + len(signal)] += (
            10 ** (snr_db / 20) * signal * np.exp(2j * np.pi * turns)
        )

    def link(self, pilot, time, snr_db):
        signal = self.shaped(self.symbols[pilot], time % 1)
        self.add(signal, int(time), snr_db, self.rng.uniform(-0.02, 0.02))

    def find(self, pilots=None, cfo_range=0.02, **settings):
        values = np.atleast_2d(self.values)
        return find_frames(
            lambda start, count: values[:, start : start + count], values.shape,
            self.pilots if pilots is None else pilots, cfo_range=cfo_range, **settings,
        )  # fmt: skip


@pytest.fixture
def stream():
    return Stream
