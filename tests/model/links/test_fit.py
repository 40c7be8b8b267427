import numpy as np
import pytest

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


@pytest.mark.parametrize(
    ("delays", "gains", "snr_db", "arrival"),
    [
        ([3.4, 3.0], [0.4, 1], 40, 3),
        ([6.0, 3.0], [1.04, 1], 10, 3),
        ([6.0, 3.0], [1.04, 1], 40, 6),
    ],
)
def test_the_arrival_is_the_earliest_of_paths_that_noise_ties(air, delays, gains, snr_db, arrival):
    pilot = air.qpsk(80)
    clean = sum(map(air.link, [pilot] * 2, [95] * 2, [0] * 2, delays, gains))
    fit = fit_of(pilot[None], air.frames(1, clean, snr_db)[0, 0], [Link(0, 0.0, np.array(delays))])
    assert fit.arrival(0) == arrival


def test_two_large_gains_that_cancel_are_not_the_strongest_path(air):
    pilot, delays = air.qpsk(80), np.array([7.0, 7.01, 3.0])
    samples = sum(map(air.link, [pilot] * 3, [95] * 3, [0] * 3, delays, [12, -11.5, 1]))
    assert fit_of(pilot[None], samples, [Link(0, 0.0, delays)]).arrival(0) == 3
