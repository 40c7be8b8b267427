import numpy as np

from sagesync.model import cramer_rao_bound
from sagesync.model.links.basis import Link, PilotBank
from sagesync.model.links.fit import Fit
from sagesync.model.links.noise import Noise


def fit_of(pilots, samples, links):
    return Fit(PilotBank(pilots, len(samples)), samples, Noise(len(samples)), links, 0.0)


def test_with_given_delays_the_covariance_is_the_papers_bound(air):
    pilots, cfo = air.qpsk(2, 40), [0.01, 0.02]
    samples = air.frames(1, sum(map(air.link, pilots, [40] * 2, cfo)), 20).ravel()
    fit = fit_of(pilots, samples, [Link(k, cfo[k], np.zeros(1), free=False) for k in range(2)])
    bound = cramer_rao_bound(pilots, cfo, fit.gains, fit.variance).cfo
    np.testing.assert_allclose(fit.covariance.diagonal(), bound, rtol=1e-6)


def test_two_large_gains_that_cancel_are_not_the_strongest_path(air):
    pilot, delays = air.qpsk(80), np.array([7.0, 7.01, 3.0])
    samples = sum(map(air.link, [pilot] * 3, [95] * 3, [0] * 3, delays, [12, -11.5, 1]))
    assert fit_of(pilot[None], samples, [Link(0, 0.0, delays)]).arrival(0) == 3
