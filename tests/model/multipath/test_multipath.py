import numpy as np
import pytest

from sagesync.model import InputError, Score, Status, multipath
from sagesync.model.arrays import complex_normal
from sagesync.model.pilots import qpsk_pilots

QUADRANTS = np.random.default_rng(0).integers(0, 4, (2, 128))
PILOTS = multipath.training_block(qpsk_pilots(QUADRANTS)) / np.sqrt(2)


def draw(frames, snr_db, largest=0.1 / 128, pilots=PILOTS):
    rng = np.random.default_rng(6)
    channel = complex_normal(rng, (frames, 2, len(pilots), 6)) / np.sqrt(6)
    cfo = rng.uniform(-largest, largest, frames)
    noise = 10 ** (-snr_db / 20) * complex_normal(rng, (frames, 2, 128))
    return multipath.receive(pilots, cfo, channel) + noise, cfo, channel


@pytest.mark.parametrize("centred", [True, False])
def test_noiseless_parameters_are_recovered_over_the_whole_band(centred):
    samples, cfo, channel = draw(20, 400, 0.49)
    found = multipath.estimate(samples, PILOTS, taps=6, centred=centred)
    np.testing.assert_allclose(found.cfo, cfo, atol=1e-10)
    np.testing.assert_allclose(found.channel, channel, atol=1e-7)
    assert not found.status.any()
    np.testing.assert_allclose(multipath.impulse_responses(samples, PILOTS, cfo, taps=6), channel)


@pytest.mark.parametrize("snr_db", [5, 30])
def test_three_centred_iterations_reach_both_bounds(snr_db):
    samples, cfo, channel = draw(4000, snr_db)
    found = multipath.estimate(samples, PILOTS, taps=6, initial_cfo=0, max_iterations=3)
    bound = multipath.cramer_rao_bound(PILOTS, cfo, channel, 10 ** (-snr_db / 10))
    of_cfo = Score.of((found.cfo - cfo) ** 2 / bound.cfo)
    of_taps = Score.of(np.abs(found.channel - channel) ** 2 / bound.channel)
    assert max(abs(of_cfo.excess_db), abs(of_taps.excess_db)) < 0.3
    assert of_cfo.outliers == of_taps.outliers == 0
    assert np.mean(found.cfo_std**2 / bound.cfo) == pytest.approx(1, abs=0.05)
    assert found.noise_variance.mean() == pytest.approx(10 ** (-snr_db / 10), rel=0.01)


def test_a_published_iteration_maximises_equation_26():
    samples, _, _ = draw(1, 10)
    fitted = multipath.receive(PILOTS, 0, multipath.impulse_responses(samples, PILOTS, 0, taps=6))
    grid = np.linspace(-1e-3, 1e-3, 20001)
    q = (np.exp(2j * np.pi * np.outer(grid, range(128))) @ (samples.conj() * fitted)[0].sum(0)).real
    found = multipath.estimate(
        samples, PILOTS, taps=6, centred=False, initial_cfo=0, max_iterations=1
    )
    assert found.cfo.item() == pytest.approx(grid[q.argmax()], abs=1e-7)
    assert (found.iterations.item(), found.status.item()) == (1, Status.NOT_CONVERGED)


def test_empty_subcarriers_and_more_taps_than_they_resolve():
    symbols = qpsk_pilots(QUADRANTS[:1]) * (np.abs(np.fft.fftfreq(128)) < 0.25)
    pilots = multipath.training_block(symbols)
    samples, cfo, _ = draw(50, 30, pilots=pilots)
    found = multipath.estimate(samples, pilots, taps=32, cfo_range=0.002)
    assert np.abs((found.cfo - cfo) / found.cfo_std).max() < 4
    assert not found.status.any()


@pytest.mark.filterwarnings("error")
def test_bad_frames_are_flagged_and_spoil_no_other():
    samples, _, _ = draw(4, 20)
    alone = multipath.estimate(samples[3], PILOTS, taps=6)
    samples[0, 1, 5], samples[1] = np.nan, 0
    samples[2] = complex_normal(np.random.default_rng(0), (2, 128))
    found = multipath.estimate(samples, PILOTS, taps=6)
    assert found.status.tolist() == [Status.NOT_FINITE, Status.NO_SIGNAL, Status.NO_SIGNAL, 0]
    assert found.cfo[3] == pytest.approx(alone.cfo[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"taps": 0}, "taps"),
        ({"taps": 64}, "fewer taps"),
        ({"max_iterations": 0}, "max_iterations"),
        ({"cfo_range": 0}, "cfo_range"),
        ({"initial_cfo": [0, 0]}, "does not fit"),
        ({"samples": np.ones(160)}, "160 samples"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        multipath.estimate(**{"samples": np.ones(128), "pilots": PILOTS, "taps": 6, **options})


def test_a_channel_of_the_wrong_shape_is_named():
    with pytest.raises(InputError, match="2 transmitters"):
        multipath.receive(PILOTS, 0, np.ones((1, 2, 3, 6)))
