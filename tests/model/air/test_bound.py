import numpy as np
import pytest

from sagesync.model import Config, InputError, Scenario, cramer_rao_bound, link_bound

PILOTS = 1j ** np.random.default_rng(0).integers(0, 4, (2, 24))


def numerical(mean, theta, covariance):
    """The diagonal of the inverse of a Fisher matrix that is taken by differences."""
    steps = 1e-6 * np.eye(len(theta))
    slopes = np.array([(mean(theta + h) - mean(theta - h)) / 2e-6 for h in steps])
    return np.diag(np.linalg.inv(2 * (slopes.conj() @ np.linalg.solve(covariance, slopes.T)).real))


def links(theta, length, waveform):
    """Two links of two paths: 2 offsets, and then 4 each of delays, real and imaginary parts."""
    delay, real, imag = theta[2:14].reshape(3, 2, 2)
    return sum(
        (real + 1j * imag)[path]
        * waveform(path[0], delay[path])
        * np.exp(2j * np.pi * theta[path[0]] * np.arange(length))
        for path in np.ndindex(2, 2)
    )


def parameters(cfo, gain, delay):
    return np.concatenate([cfo, delay, gain.real, gain.imag], axis=None)


def check(bound, variances):
    np.testing.assert_allclose(bound.cfo.ravel(), variances[:2], rtol=1e-4)
    np.testing.assert_allclose(bound.delay.ravel(), variances[2:6], rtol=1e-4)
    np.testing.assert_allclose(bound.gain.ravel(), variances[6:10] + variances[10:14], rtol=1e-4)


def test_it_is_the_inverse_of_a_numerical_fisher_matrix():
    truth = [0.02, -0.3], np.array([[1, 0.5j], [-0.3, 0.2 + 0.1j]]), [[0.4, 2], [5.7, 6.3]]

    def pilot(link, delay):
        return np.sinc(np.arange(31)[:, None] - delay - np.arange(24)) @ PILOTS[link]

    variances = numerical(lambda p: links(p, 31, pilot), parameters(*truth), 0.1 * np.eye(31))
    check(link_bound(PILOTS, *truth, 0.1), variances)


def test_a_scenario_has_its_pulse_its_noise_and_its_carrier_in_the_bound():
    air = {"rolloff": 0.5, "delay_range": [1, 6], "echoes": [0.5], "carrier_db": [3]}
    air |= {"noise_bandwidth": 0.6, "noise_floor_db": -10}
    frames = Config.from_dict({"transmitters": 2, "length": 51, "scenario": air}).draw(1, 10)
    paths, n = frames.paths, np.arange(61)

    def pilot(link, delay):
        return paths.model.pulse.train(paths.model.symbols[link], np.array([delay]), 61)[0]

    def mean(p):
        return links(p, 61, pilot) + p[14] * np.exp(1j * p[15] + 2j * np.pi * p[16] * n)

    theta = np.append(parameters(paths.cfo, paths.gain, paths.delay), [1, 0])
    covariance = 0.09 * np.sinc(0.6 * (n[:, None] - n)) + 0.01 * np.eye(61)
    variances = numerical(mean, np.append(theta, paths.carrier_frequency), covariance)
    check(paths.bound(0.1), variances)
    of_cfo, of_channel = frames.bound
    np.testing.assert_allclose(of_cfo.ravel(), variances[:2], rtol=1e-4)
    np.testing.assert_allclose(frames.delay_bound.ravel(), variances[[2, 4]], rtol=1e-4)
    np.testing.assert_array_equal(of_channel, paths.bound(0.1).gain[..., 0])


def test_aligned_links_have_the_papers_bound_without_the_absent_one():
    frames = Config(pilots=PILOTS, scenario=Scenario(absent_share=(0, 1))).draw(3, 20)
    alone = cramer_rao_bound(PILOTS[:1], frames.cfo[..., :1], frames.channel[..., :1], 0.01)
    for ours, papers in zip(frames.bound, alone, strict=True):
        np.testing.assert_allclose(ours[..., :1], papers)
        assert np.isinf(ours[..., 1]).all()


def test_paths_that_coincide_have_no_finite_bound_but_their_offset_has():
    bound = link_bound(PILOTS[:1], [0.1], [[1, 0.5, 0]], [[2.5, 2.5, 0]], 0.1)
    assert np.isinf(bound.gain).all() and np.isinf(bound.delay).all()
    assert bound.cfo == pytest.approx(link_bound(PILOTS[:1], [0.1], [[1.5]], [[2.5]], 0.1).cfo)


@pytest.mark.parametrize("delay", [[1, 2], [[1], [np.nan]]])
def test_bad_paths_are_refused(delay):
    with pytest.raises(InputError, match="delay"):
        link_bound(PILOTS, [0, 0], np.ones(np.shape(delay)), delay, 1)
