import numpy as np
from scipy.signal import lfilter

from sagesync.model.links.noise import Noise


def test_white_noise_is_left_unweighted(air):
    assert np.mean([Noise.fit(row).is_white for row in air.noise(300, 200)]) > 0.98


def test_a_step_in_power_is_weighted_by_its_size(air):
    weights = Noise.fit(air.noise(300) * np.repeat([10, 1], [100, 200])).weights
    assert np.ptp(weights[105:]) == 0
    assert 8 < weights[200] / weights[50] < 12


def test_coloured_noise_comes_out_white_from_its_first_sample(air):
    rows = lfilter([1], [1, -0.8j], air.noise(400, 2100))[:, 100:]
    white = Noise.fit(rows[0]).whiten(rows)[:, :6]
    covariance = white.T @ white.conj() / len(white)
    np.testing.assert_allclose(covariance / covariance[3, 3], np.eye(6), atol=0.2)


def test_weighing_is_whitening_and_its_adjoint(air):
    noise = Noise.fit(lfilter([1], [1, -0.8], air.noise(400)) * np.repeat([30, 1], 200))
    a, b = air.noise(2, 400)
    assert noise.order and np.ptp(noise.weights)
    assert np.isclose(np.vdot(a, noise.weigh(b)), np.vdot(noise.whiten(a), noise.whiten(b)))
