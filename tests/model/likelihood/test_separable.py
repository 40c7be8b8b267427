import numpy as np
import pytest

from sagesync.model.arrays import complex_normal
from sagesync.model.likelihood.maximise import newton
from sagesync.model.likelihood.separable import Separable

RNG = np.random.default_rng(4)
MODEL = Separable(complex_normal(RNG, (2, 3, 20)))
SAMPLES = complex_normal(RNG, (1, 2, 20))
CFO = np.array([[0.02, -0.07]])
STEPS = 1e-6 * np.eye(2)


@pytest.mark.parametrize("prior", [None, np.array([0.7])])
def test_the_gradient_is_that_of_the_cost(prior):
    def cost(cfo):
        return MODEL.solve(SAMPLES, cfo, prior).cost[0]

    slope = MODEL.derivatives(MODEL.solve(SAMPLES, CFO, prior), prior)[0][0]
    expected = [(cost(CFO + step) - cost(CFO - step)) / 2e-6 for step in STEPS]
    np.testing.assert_allclose(slope, expected, rtol=1e-6)


def test_the_hessian_is_that_of_the_cost():
    def derivatives(cfo):
        return MODEL.derivatives(MODEL.solve(SAMPLES, cfo))

    expected = [
        (derivatives(CFO + step)[0] - derivatives(CFO - step)[0])[0] / 2e-6 for step in STEPS
    ]
    np.testing.assert_allclose(derivatives(CFO)[1][0], expected, rtol=1e-6)


def test_with_a_prior_the_cost_is_the_gaussian_likelihood():
    noise = 0.7

    def dense(cfo):
        basis = MODEL.rotated(cfo)[0]
        covariance = basis.T @ basis.conj() + noise * np.eye(20)
        quadratic = sum(np.vdot(y, np.linalg.solve(covariance, y)).real for y in SAMPLES[0])
        return noise * (quadratic + 2 * np.linalg.slogdet(covariance)[1])

    first, second = (MODEL.solve(SAMPLES, cfo, np.array([noise])).cost[0] for cfo in (CFO, -CFO))
    assert first - second == pytest.approx(dense(CFO) - dense(-CFO))


def test_newton_never_raises_the_cost_even_on_noise():
    rng = np.random.default_rng(0)
    samples, start = complex_normal(rng, (200, 2, 20)), rng.uniform(-0.5, 0.5, (200, 2))
    found = newton(MODEL, samples, start, max_iterations=100, tolerance=1e-6)
    assert found.converged.all()
    assert (found.cost < MODEL.solve(samples, start).cost).all()
    np.testing.assert_allclose(found.cost, MODEL.solve(samples, found.cfo).cost)
