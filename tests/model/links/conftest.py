"""Signals made without the estimator's own interpolator."""

import numpy as np
import pytest


class Air:
    def __init__(self, seed=0):
        self.rng = np.random.default_rng(seed)

    def qpsk(self, *shape):
        return np.exp(0.5j * np.pi * self.rng.integers(4, size=shape))

    def noise(self, *shape):
        return self.rng.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)

    @staticmethod
    def link(pilot, length, cfo=0.0, delay=0.0, gain=1.0):
        """The contract's formula, term by term."""
        n = np.arange(length)
        shifted = np.sinc(n[:, None] - delay - np.arange(len(pilot))) @ pilot
        return gain * shifted * np.exp(2j * np.pi * cfo * n)

    def frames(self, count, clean, snr_db):
        return clean + self.noise(count, 1, len(clean)) * 10 ** (-snr_db / 20)

    @staticmethod
    def zadoff_chu(root, length=139):
        n = np.arange(length)
        return np.exp(-1j * np.pi * root * n * (n + 1) / length)


@pytest.fixture
def air():
    return Air()
