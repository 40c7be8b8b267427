import numpy as np
import pytest

from sagesync.model import InputError, cramer_rao_bound, hadamard_pilots


@pytest.mark.parametrize("n", [8, 33, 2048])
def test_one_tone_has_the_closed_form(n):
    gain, noise = 0.3 - 0.4j, 0.02
    bound = cramer_rao_bound(np.ones(n), [0.123], [gain], noise)
    assert bound.cfo == pytest.approx(6 * noise / (0.25 * n * (n**2 - 1)) / (2 * np.pi) ** 2)
    assert bound.channel == pytest.approx(noise / (2 * n) + noise * (2 * n - 1) / (n * (n + 1)))


def test_it_is_the_inverse_of_a_numerical_fisher_matrix():
    rng = np.random.default_rng(1)
    pilots = rng.normal(size=(3, 21)) + 1j * rng.normal(size=(3, 21))
    theta = np.concatenate([rng.uniform(-0.5, 0.5, 3), rng.normal(size=6)])

    def mean(p):
        tones = np.exp(2j * np.pi * np.outer(p[:3], np.arange(21)))
        return (p[3:6] + 1j * p[6:]) @ (pilots * tones)

    slopes = np.array([(mean(theta + h) - mean(theta - h)) / 2e-7 for h in 1e-7 * np.eye(9)])
    variances = np.diag(np.linalg.inv(2 / 0.1 * (slopes.conj() @ slopes.T).real))
    bound = cramer_rao_bound(pilots, theta[:3], theta[3:6] + 1j * theta[6:], 0.1)
    np.testing.assert_allclose(bound.cfo, variances[:3], rtol=1e-5)
    np.testing.assert_allclose(bound.channel, variances[3:6] + variances[6:], rtol=1e-5)


def test_what_cannot_be_determined_has_no_finite_bound():
    pilots = hadamard_pilots(2, 32)
    assert np.isinf(cramer_rao_bound(pilots, [0.25, -0.25], [1, 1], 0.1).channel).all()
    silent = cramer_rao_bound(pilots, [0.01, 0.02], [1, 0], 0.1).cfo
    assert np.isfinite(silent[0]) and np.isinf(silent[1])


def test_the_wrong_number_of_links_is_refused():
    with pytest.raises(InputError, match="2 transmitters"):
        cramer_rao_bound(hadamard_pilots(2, 32), [0, 0, 0], [1, 1, 1], 1)
