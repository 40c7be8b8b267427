import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.special import j0

from sagesync import model
from sagesync.model import InputError, Score, Status, fading
from sagesync.model.arrays import complex_normal
from sagesync.model.fading.system import jakes_modes

PILOTS = model.hadamard_pilots(8, 64).reshape(4, 2, 64) / np.sqrt(2)
LARGEST = 0.01 / (2 * np.pi)


def draw(frames, doppler, snr_db, largest=LARGEST, pilots=PILOTS):
    rng = np.random.default_rng(7)
    channel = fading.jakes_channel((frames, 2, *pilots.shape[:2]), 64, doppler, rng=rng)
    cfo = rng.uniform(-largest, largest, (frames, len(pilots)))
    noise = 10 ** (-snr_db / 20) * complex_normal(rng, (frames, 2, 64))
    return fading.receive(pilots, cfo, channel) + noise, cfo, channel


def mse(found, truth):
    return np.mean(np.abs(found - truth) ** 2)


@pytest.mark.parametrize("doppler", [0, 1e-3, 0.05, 0.5])
def test_the_modes_are_the_eigenvectors_of_the_bessel_correlation(doppler):
    strengths, vectors = jakes_modes(200, doppler)
    expected = toeplitz(j0(2 * np.pi * doppler * np.arange(200)))
    np.testing.assert_allclose((vectors.T * strengths**2) @ vectors, expected, atol=1e-10)
    np.testing.assert_allclose(vectors @ vectors.T, np.eye(len(vectors)), atol=1e-10)


def test_drawn_channels_have_jakes_correlation():
    channel = fading.jakes_channel((20000,), 40, 0.03, rng=np.random.default_rng(0))
    measured = (channel * channel[:, :1].conj()).mean(axis=0)
    np.testing.assert_allclose(measured, j0(2 * np.pi * 0.03 * np.arange(40)), atol=0.03)


@pytest.mark.parametrize("options", [{}, {"method": "gaussian", "doppler": 0}])
def test_noiseless_static_parameters_are_recovered_over_a_wide_range(options):
    pilots = model.design_pilots(6, 64).reshape(3, 2, 64)
    samples, cfo, channel = draw(30, 0, 400, 0.4, pilots)
    found = fading.estimate(samples, pilots, **options)
    np.testing.assert_allclose(found.cfo, cfo, atol=1e-10)
    assert np.abs(found.channel - channel).max() < 1e-7
    assert not found.status.any()


def test_st_ao_is_exact_for_one_station_and_has_a_floor_for_more():
    samples, cfo, _ = draw(20, 0, 400, pilots=PILOTS[:1])
    assert mse(fading.estimate(samples, PILOTS[:1], method="st-ao", cfo_range=0.1).cfo, cfo) < 1e-20
    samples, cfo, _ = draw(20, 0, 400)
    assert mse(fading.estimate(samples, PILOTS, method="st-ao", cfo_range=LARGEST).cfo, cfo) > 1e-8


def test_st_n_meets_the_bound_without_fading():
    samples, cfo, channel = draw(1000, 0, 20)
    found = fading.estimate(samples, PILOTS, cfo_range=LARGEST)
    bound = fading.cramer_rao_bound(PILOTS, cfo, channel[..., :1], 0.01)
    score = Score.of((found.cfo - cfo) ** 2 / bound.cfo)
    assert abs(score.excess_db) < 0.3
    assert score.outliers == 0


def test_a_channel_within_the_eigenvectors_span_is_recovered_and_explains_everything():
    rng = np.random.default_rng(0)
    vectors = np.linalg.eigh(toeplitz(j0(2 * np.pi * 3e-3 * np.arange(64))))[1][:, -2:]
    channel, cfo = complex_normal(rng, (1, 2, 4, 2, 2)) @ vectors.T, rng.uniform(-0.01, 0.01, 4)
    samples = fading.receive(PILOTS, cfo, channel)
    np.testing.assert_allclose(fading.estimate_channel(samples, PILOTS, cfo, doppler=3e-3), channel)
    right, wrong = fading.metric(samples, PILOTS, [cfo, cfo + 0.005], doppler=3e-3)
    assert right == pytest.approx(np.sum(np.abs(samples) ** 2))
    assert wrong < 0.99 * right


def test_two_eigenvectors_beat_the_static_estimate_fifty_times():
    samples, _, channel = draw(300, 1e-3, 30, 0)
    static = fading.estimate_channel(samples, PILOTS, 0, doppler=0, eigenvectors=1)
    two = fading.estimate_channel(samples, PILOTS, 0, doppler=1e-3)
    assert mse(static, channel) > 50 * mse(two, channel)


@pytest.mark.parametrize("known", [{}, {"noise_variance": 1e-4, "channel_power": 1}])
def test_the_gaussian_prior_gains_six_decibels_and_knows_its_error(known):
    samples, cfo, _ = draw(200, 1e-3, 40)
    static = fading.estimate(samples, PILOTS, cfo_range=LARGEST)
    found = fading.estimate(
        samples, PILOTS, method="gaussian", doppler=1e-3, cfo_range=LARGEST, **known
    )
    assert mse(static.cfo, cfo) > 4 * mse(found.cfo, cfo)
    assert np.mean(found.cfo_std**2) == pytest.approx(mse(found.cfo, cfo), rel=0.25)
    assert found.noise_variance.mean() == pytest.approx(1e-4, rel=0.05)
    assert not found.status.any()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "options", [{}, {"method": "st-ao"}, {"method": "gaussian", "doppler": 1e-3}]
)
def test_bad_frames_are_flagged_and_spoil_no_other(options):
    samples, _, _ = draw(4, 1e-3, 30)
    alone = fading.estimate(samples[3], PILOTS, cfo_range=LARGEST, **options)
    samples[0, 1, 5], samples[1] = np.nan, 0
    samples[2] = complex_normal(np.random.default_rng(0), (2, 64))
    found = fading.estimate(samples, PILOTS, cfo_range=LARGEST, **options)
    assert found.status.tolist() == [Status.NOT_FINITE, Status.NO_SIGNAL, Status.NO_SIGNAL, 0]
    np.testing.assert_allclose(found.cfo[3], alone.cfo[0], atol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "st"}, "method must be"),
        ({"method": "gaussian"}, "needs doppler"),
        ({"method": "gaussian", "doppler": -1}, "doppler"),
        ({"method": "gaussian", "doppler": 0.1}, "give noise_variance"),
        ({"method": "gaussian", "doppler": 0, "noise_variance": 0}, "noise_variance"),
        ({"doppler": 1e-3}, "static"),
        ({"initial_cfo": [0, 0]}, "does not fit"),
        ({"pilots": np.ones((2, 2, 2, 64))}, "pilots must be"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        fading.estimate(**{"samples": np.ones(64), "pilots": PILOTS, **options})


def test_stations_that_cannot_be_told_apart_get_no_finite_deviation():
    found = fading.estimate(np.ones(16), np.ones((2, 16)), method="st-ao")
    assert np.isinf(found.cfo_std).all()


def test_a_block_of_too_many_fades_is_refused():
    with pytest.raises(InputError, match="shorter blocks"):
        fading.jakes_channel((1,), 50_000, 0.3, rng=np.random.default_rng(0))


def test_more_eigenvectors_than_the_samples_determine_are_refused():
    with pytest.raises(InputError, match="from 1 to 8"):
        fading.estimate_channel(np.ones(64), PILOTS, 0, doppler=0.01, eigenvectors=9)
