"""Every bound against a Fisher matrix made by finite differences of the papers' own equations."""

import numpy as np
import pytest

from sagesync import model
from sagesync.model import fading, multipath, ofdm
from sagesync.model.arrays import complex_normal

NOISE = 0.03


def numerical_bound(signal, cfo, gain, noise=NOISE):
    """Least variances of the offsets and gains of ``signal(cfo, gain)``."""
    count = len(cfo)

    def mean(theta):
        parts = theta[count:].reshape(2, *gain.shape)
        return (signal(theta[:count], parts[0] + 1j * parts[1]) / np.sqrt(noise)).ravel()

    theta = np.concatenate([cfo, gain.real.ravel(), gain.imag.ravel()])
    steps = 1e-6 * np.eye(len(theta))
    slopes = np.array([mean(theta + step) - mean(theta - step) for step in steps]) / 2e-6
    variance = np.diag(np.linalg.inv(2 * (slopes.conj() @ slopes.T).real))
    return variance[:count], variance[count:].reshape(2, *gain.shape).sum(axis=0)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def turn(cfo, length):
    return np.exp(2j * np.pi * np.outer(cfo, np.arange(length)))


def test_flat_links(rng):
    pilots, gain, cfo = complex_normal(rng, (3, 20)), complex_normal(rng, (3,)), [0.1, 0.11, -0.3]
    of_cfo, of_gain = numerical_bound(lambda f, h: h @ (pilots * turn(f, 20)), cfo, gain)
    bound = model.cramer_rao_bound(pilots, cfo, gain, NOISE)
    np.testing.assert_allclose(bound.cfo, of_cfo, rtol=1e-5)
    np.testing.assert_allclose(bound.channel, of_gain, rtol=1e-5)
    # The check can fail: the single-link formula, which leaves out the coupling, is well off.
    alone = [model.cramer_rao_bound(pilots[n], cfo[n], gain[n], NOISE).cfo[0] for n in range(3)]
    assert not np.allclose(alone, of_cfo, rtol=0.01, atol=0)


def test_multipath(rng):
    symbols, taps = complex_normal(rng, (2, 32)), complex_normal(rng, (2, 2, 3))

    def signal(cfo, taps):
        spectrum = (np.fft.fft(taps, 32) * symbols).sum(axis=1)
        return np.fft.ifft(spectrum) * np.sqrt(32) * turn(cfo, 32)

    of_cfo, of_taps = numerical_bound(signal, [0.01], taps)
    pilots = multipath.training_block(symbols)
    np.testing.assert_allclose(multipath.receive(pilots, 0.01, taps[None])[0], signal([0.01], taps))
    bound = multipath.cramer_rao_bound(pilots, 0.01, taps[None], NOISE)
    np.testing.assert_allclose(bound.cfo, of_cfo, rtol=1e-5)
    np.testing.assert_allclose(bound.channel[0], of_taps, rtol=1e-5)


def test_base_stations(rng):
    pilots, gain = complex_normal(rng, (3, 2, 24)), complex_normal(rng, (2, 3, 2))
    cfo = [0.01, -0.02, 0.2]

    def signal(cfo, gain):
        return np.einsum("mbt,btn,bn->mn", gain, pilots, turn(cfo, 24))

    of_cfo, of_gain = numerical_bound(signal, cfo, gain)
    channel = gain[None, ..., None]
    np.testing.assert_allclose(fading.receive(pilots, cfo, channel)[0], signal(cfo, gain))
    bound = fading.cramer_rao_bound(pilots, cfo, channel, NOISE)
    np.testing.assert_allclose(bound.cfo[0], of_cfo, rtol=1e-5)
    np.testing.assert_allclose(bound.channel[0, ..., 0], of_gain, rtol=1e-5)


@pytest.mark.parametrize(("period", "repetitions"), [(16, 4), (32, 2)])
def test_repeated_training(rng, period, repetitions):
    waveform, noise = complex_normal(rng, (2, period)), np.array([[0.03], [0.4]])

    def signal(cfo, waveform):
        return np.tile(waveform, repetitions) * turn(cfo, period * repetitions)

    of_cfo, _ = numerical_bound(signal, [0.01], waveform, noise)
    snr = np.mean(np.abs(waveform) ** 2 / noise, axis=1)
    np.testing.assert_allclose(ofdm.offset_bound(snr, period, repetitions), of_cfo[0], rtol=1e-5)
