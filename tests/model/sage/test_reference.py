import numpy as np
import pytest

from sagesync import model
from sagesync.model import InputError, Scenario, Score, Status, estimate
from sagesync.model.arrays import complex_normal

PAPER = model.preset("paper-2x1")
EM = ("px-sage", "sage-ecm", "px-ecm", "ecm")
WITH_FLOOR = ("yao-ng", "st-ao")
EXACT = [method for method in model.METHODS if method not in WITH_FLOOR]


def draw(config=PAPER, frames=1, snr_db=30, antennas=1):
    return config.scenario.draw(
        config.pilots, config.cfo_range, frames=frames, snr_db=snr_db, antennas=antennas,
        rng=np.random.default_rng(5),
    )  # fmt: skip


def run(samples, method, **options):
    options = {"cfo_range": 0.1, "correlator": 8, **options}
    return estimate(samples, PAPER.pilots, method=method, **options)


def scores(found, frames):
    ratios = model.error_ratios(found, frames.cfo, frames.channel, frames.bound)
    return [Score.of(each) for each in ratios]


def assert_recovered(found, frames):
    np.testing.assert_allclose(found.cfo, frames.cfo, atol=1e-9)
    np.testing.assert_allclose(found.channel, frames.channel, atol=1e-7)
    assert not found.status.any()


@pytest.mark.parametrize("method", EXACT)
def test_noiseless_parameters_are_recovered(method):
    frames = draw(snr_db=400)
    assert_recovered(run(frames.samples, method, max_sweeps=1000), frames)


@pytest.mark.parametrize("method", model.METHODS)
def test_one_transmitter_has_no_floor(method):
    pilots, rng = model.design_pilots(1, 37), np.random.default_rng(0)
    frames = Scenario().draw(pilots, 0.45, frames=20, snr_db=400, rng=rng)
    assert_recovered(estimate(frames.samples, pilots, method=method), frames)


@pytest.mark.parametrize("method", EXACT)
def test_pilots_of_uneven_power(method):
    pilots = PAPER.pilots * np.repeat([[2, 0.5, 1, 1.5j], [0.3, 1, -2, 1]], 8, axis=1)
    frames = PAPER.scenario.draw(pilots, 0.1, frames=1, snr_db=400, rng=np.random.default_rng(0))
    found = estimate(frames.samples, pilots, method=method, cfo_range=0.1, max_sweeps=3000)
    assert_recovered(found, frames)


def test_lu_removes_the_bias_of_a_pilot_whose_power_varies_within_blocks():
    rng = np.random.default_rng(0)
    pilots = complex_normal(rng, (1, 64))
    frames = Scenario(cfo=(0.03,)).draw(pilots, 0.1, frames=1, snr_db=400, rng=rng)
    assert abs(estimate(frames.samples, pilots, method="yao-ng", correlator=8).cfo - 0.03) > 1e-5
    assert_recovered(estimate(frames.samples, pilots, method="lu", correlator=8), frames)


@pytest.mark.parametrize("snr_db", [10, 25, 40])
@pytest.mark.parametrize("method", [*EM, "ml", "st-n"])
def test_the_papers_example_comes_within_the_bound(method, snr_db):
    frames = draw(frames=3000, snr_db=snr_db)
    for score in scores(run(frames.samples, method), frames):
        assert abs(score.excess_db) < 0.3
        assert score.outlier_rate < 1e-3


def test_yao_ng_has_a_floor_and_lu_has_none():
    def fall(method):
        mse = [
            np.mean((run(frames.samples, method).cfo - frames.cfo) ** 2)
            for frames in (draw(frames=500, snr_db=snr_db) for snr_db in (40, 50))
        ]
        return mse[0] / mse[1]

    assert fall("yao-ng") < 1.2
    assert fall("lu") == pytest.approx(10, rel=0.05)


def test_expansion_saves_two_thirds_of_the_sweeps():
    samples = draw(frames=500).samples
    sweeps = {method: run(samples, method, search_sweeps=0).sweeps.mean() for method in EM}
    assert 3 * sweeps["px-sage"] <= sweeps["sage-ecm"] < sweeps["ecm"]
    assert 3 * run(samples, "px-sage").sweeps.mean() <= sweeps["sage-ecm"]
    assert 2 * sweeps["px-ecm"] < sweeps["ecm"]


@pytest.mark.parametrize("method", ["px-sage", "px-ecm", "st-n"])
def test_four_links_are_found_anywhere_in_the_band(method):
    config = model.preset("wide-4")
    frames = draw(config, frames=200)
    score = scores(estimate(frames.samples, config.pilots, method=method), frames)[0]
    assert score.outlier_rate < 0.004


def test_a_link_at_the_edge_of_the_range_settles():
    scenario = Scenario(cfo=(0.0998, -0.0473))
    frames = draw(PAPER.replace(scenario=scenario), frames=2000, snr_db=60)
    assert scores(run(frames.samples, "px-sage"), frames)[0].outliers == 0


@pytest.mark.parametrize("weights", [None, (0.8, 0.2)])
def test_an_ecm_iteration_is_the_papers_table_one(weights):
    y, s, t = draw().samples[0, 0], PAPER.pilots, np.arange(1, 33)
    w, h = 2 * np.pi * np.array([0.011, 0.014]), np.array([0.3 + 0.5j, 0.05 - 0.9j])
    own = s * np.exp(1j * np.outer(w, t)) * h[:, None]
    z = own + np.array(weights or (0.5, 0.5))[:, None] * (y - own.sum(axis=0))
    new_w = w - ((z.conj() * own).imag @ t) / ((z.conj() * own).real @ t**2)
    new_h = (z * s.conj() / np.exp(1j * np.outer(new_w, t))).mean(axis=1)
    found = run(
        y, "ecm", weights=weights, max_sweeps=1, initial_cfo=w / (2 * np.pi),
        initial_channel=h * np.exp(1j * w),
    )  # fmt: skip
    np.testing.assert_allclose(2 * np.pi * found.cfo[0, 0], new_w)
    np.testing.assert_allclose(found.channel[0, 0], new_h * np.exp(1j * new_w))


@pytest.mark.parametrize("transmitters", [2, 3])
def test_ml_fits_at_least_as_well_as_any_other_method(transmitters):
    pilots = model.design_pilots(transmitters, 12)
    frames = Scenario().draw(pilots, 0.4, frames=40, snr_db=15, rng=np.random.default_rng(2))
    best = estimate(frames.samples, pilots, method="ml", tolerance=1e-6).residual_power
    from_truth = estimate(frames.samples, pilots, initial_cfo=frames.cfo).residual_power
    searched = estimate(frames.samples, pilots).residual_power
    assert (best <= 1.001 * np.minimum(from_truth, searched)).all()


def test_st_n_shares_offsets_between_antennas_and_gains_by_it():
    config = PAPER.replace(scenario=Scenario(cfo=(0.01, 0.015)))
    frames = draw(config, frames=1000, antennas=4, snr_db=20)
    found = run(frames.samples, "st-n")
    assert (found.cfo == found.cfo[:, :1]).all()
    assert np.mean(((found.cfo - frames.cfo) / found.cfo_std) ** 2) == pytest.approx(1, abs=0.1)
    assert np.median(found.cfo_std) < 0.6 * np.median(run(frames.samples, "px-sage").cfo_std)


@pytest.mark.parametrize("method", model.METHODS)
class TestEveryMethod:
    def test_a_batch_gives_what_its_frames_give_alone(self, method):
        samples = draw(frames=600, antennas=2, snr_db=10).samples
        whole = run(samples, method)
        assert whole.cfo.shape == whole.channel.shape == whole.cfo_std.shape == (600, 2, 2)
        for frame in (0, 511, 512, 599):
            alone = run(samples[frame], method)
            np.testing.assert_allclose(alone.cfo[0], whole.cfo[frame], atol=1e-10)
            assert (alone.sweeps[0] == whole.sweeps[frame]).all()

    def test_a_supplied_start_picks_the_alias(self, method):
        # Hadamard rows 0 and 1 swap roles when both offsets move by a half.
        frames = draw()
        alias = frames.cfo[..., ::-1] - 0.5
        found = run(frames.samples, method, initial_cfo=alias + 0.001)
        np.testing.assert_allclose(found.cfo, alias, atol=3e-3)

    @pytest.mark.parametrize("scale", [1e-12, 1e12])
    def test_the_level_does_not_matter(self, method, scale):
        samples = draw(frames=5).samples
        plain, scaled = run(samples, method), run(scale * samples, method)
        np.testing.assert_allclose(scaled.cfo, plain.cfo, atol=1e-9)
        np.testing.assert_allclose(scaled.channel, scale * plain.channel, rtol=1e-6)

    @pytest.mark.filterwarnings("error")
    def test_bad_frames_are_flagged_and_spoil_no_other(self, method):
        samples = draw(frames=5).samples
        clean = run(samples, method)
        samples[1, 0, 3], samples[2, 0, 0], samples[3] = np.nan, np.inf, 0
        found = run(samples, method)
        assert found.status[[0, 1, 2, 4], 0].tolist() == [
            0,
            Status.NOT_FINITE,
            Status.NOT_FINITE,
            0,
        ]
        assert found.status[3, 0] & Status.NO_SIGNAL
        assert np.isfinite(found.cfo).all()
        assert np.isnan(samples[1, 0, 3])
        np.testing.assert_allclose(found.cfo[[0, 4]], clean.cfo[[0, 4]])

    def test_noise_alone_is_no_signal(self, method):
        noise = complex_normal(np.random.default_rng(0), (200, 1, 32))
        assert np.mean(run(noise, method).status & Status.NO_SIGNAL > 0) > 0.98


@pytest.mark.parametrize("method", EXACT)
def test_the_sweep_limit_is_flagged(method):
    found = run(draw(snr_db=60).samples, method, max_sweeps=1)
    assert found.status.item() & Status.NOT_CONVERGED


def test_a_negative_newton_denominator_is_flagged():
    frames = draw()
    start = {"initial_cfo": frames.cfo, "initial_channel": -frames.channel}
    assert run(frames.samples, "sage-ecm", max_sweeps=1, **start).status.item() & Status.GUARDED


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "px_sage"}, "did you mean 'px-sage'"),
        ({"cfo_range": 0.6}, "cfo_range"),
        ({"max_sweeps": 0}, "max_sweeps"),
        ({"max_sweeps": 2.5}, "max_sweeps"),
        ({"search_sweeps": -1}, "search_sweeps"),
        ({"tolerance": float("nan")}, "tolerance"),
        ({"correlator": 17}, "correlator"),
        ({"weights": [0.5, 0.5]}, "belong to"),
        ({"method": "ecm", "weights": [0.5, 0.6]}, "sum to 1"),
        ({"method": "ecm", "weights": [1, 0]}, "positive"),
        ({"method": "ecm", "weights": [0.2, 0.3, 0.5]}, "does not fit"),
        ({"initial_channel": [1, 1]}, "needs initial_cfo"),
        ({"initial_cfo": [0, 0, 0]}, "does not fit"),
        ({"initial_cfo": [0, np.inf]}, "NaN or infinity"),
        ({"initial_cfo": [0, 1j]}, "must be real"),
        ({"samples": np.ones(31)}, "31 samples"),
        ({"samples": np.ones((0, 1, 32))}, "samples must be"),
        ({"samples": "text"}, "numbers"),
        ({"pilots": np.ones((32, 2))}, "transposed"),
        ({"pilots": model.hadamard_pilots(8, 32), "method": "ml"}, "use px-sage"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        estimate(**{"samples": np.ones(32), "pilots": PAPER.pilots, **options})


@pytest.mark.parametrize("method", [*EM, "ml", "st-n"])
def test_the_real_collision(recordings, method):
    samples = np.fromfile(recordings / "collision/ble_802154.cf32", np.complex64)[4893:6493]
    pilots = np.load(recordings / "collision/pilots.npy")
    found = estimate(samples, pilots, method=method, cfo_range=0.005)
    np.testing.assert_allclose(10e6 * found.cfo[0, 0], [8531.4, 27127.5], atol=1)
