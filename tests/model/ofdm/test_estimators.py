import numpy as np
import pytest

from sagesync.model import InputError
from sagesync.model.arrays import complex_normal
from sagesync.model.ofdm import (
    antenna_noise,
    exponential_channel,
    extended_yu_su,
    offset_bound,
    weighted_moose,
)


def training(cfo, variances, trials, seed=0, period=16, repetitions=4):
    """``[trials, antennas, samples]`` of unit power, in noise of each antenna's variance."""
    rng = np.random.default_rng(seed)
    symbol = np.exp(2j * np.pi * rng.random((trials, len(variances), period)))
    clean = np.tile(symbol, repetitions) * np.exp(
        2j * np.pi * cfo * np.arange(period * repetitions)
    )
    return clean + np.sqrt(variances)[:, None] * complex_normal(rng, clean.shape)


def excess_db(estimates, cfo, variances):
    return 10 * np.log10(np.mean((estimates - cfo) ** 2) / offset_bound(1 / variances, 16, 4))


def test_yu_su_gives_the_root_that_the_paper_picks():
    weights = np.array([1.0, 0.3])
    for samples in training(0.02, np.array([2.0, 5.0]), 50):
        columns = samples.reshape(2, 4, 16)
        r = np.einsum("a,akm,alm->kl", weights, columns, columns.conj())
        f = np.array([n * np.trace(r, offset=n) for n in (1, 2, 3)])
        roots = np.roots([*f[::-1], 0, *-f.conj()])
        steering = roots[np.abs(np.abs(roots) - 1) < 1e-6, None] ** np.arange(4)
        best = steering[np.einsum("zk,kl,zl->z", steering.conj(), r, steering).real.argmax(), 1]
        expected = np.angle(best) / (2 * np.pi * 16)
        assert extended_yu_su(samples, 16, weights=weights) == pytest.approx(expected, abs=1e-9)


def test_the_bound_is_the_inverse_of_the_fisher_information():
    period, repetitions, variance = 5, 3, 0.2
    n = np.arange(period * repetitions)
    basis = np.tile(np.eye(period), (repetitions, 1))
    jacobian = np.column_stack([2j * np.pi * n, basis, 1j * basis])
    fisher = 2 / variance * (jacobian.conj().T @ jacobian).real
    expected = np.linalg.inv(fisher)[0, 0]
    assert offset_bound(1 / variance, period, repetitions) == pytest.approx(expected)


@pytest.mark.parametrize("antennas", [1, 4])
def test_yu_su_meets_the_bound_and_moose_is_a_decibel_above(antennas):
    variances = np.full(antennas, 0.01)
    samples = training(0.93 / 64, variances, 8000)
    assert abs(excess_db(extended_yu_su(samples, 16), 0.93 / 64, variances)) < 0.2
    assert 0.75 < excess_db(weighted_moose(samples, 16), 0.93 / 64, variances) < 1.2


def test_weights_recover_what_equal_combining_loses():
    variances = np.array([0.003, 0.1])
    samples = training(0.01, variances, 5000)
    equal, known, estimated = (
        excess_db(extended_yu_su(samples, 16, weights=weights), 0.01, variances)
        for weights in ("equal", 1 / variances, "estimated")
    )
    assert equal > 8 and known < 0.25 and estimated < 0.3
    assert antenna_noise(samples, 16).mean(axis=0) == pytest.approx(variances, rel=0.01)


def test_a_silent_antenna_gets_no_estimated_weight():
    samples = training(-0.03, np.zeros(2), 1)[0] * [[1], [0]]
    assert extended_yu_su(samples, 16, weights="estimated") == pytest.approx(-0.03)


def test_the_channel_has_unit_power_that_falls_exponentially():
    power = np.mean(np.abs(exponential_channel(np.random.default_rng(0), (40_000,))) ** 2, axis=0)
    assert power.sum() == pytest.approx(1, rel=0.02)
    assert power[1:] / power[:-1] == pytest.approx(np.exp(-1), rel=0.04)


@pytest.mark.parametrize(
    ("samples", "weights", "message"),
    [
        (np.ones(16), "equal", "do not repeat"),
        (np.full(64, np.nan), "equal", "NaN"),
        (np.ones((2, 64)), [1], "each of the 2"),
        (np.ones((2, 64)), [0, 0], "not all zero"),
        (np.ones((2, 64)), [1, -1], "not negative"),
        (np.ones(64), "best", "equal, estimated"),
    ],
)
def test_bad_arguments_are_refused(samples, weights, message):
    with pytest.raises(InputError, match=message):
        weighted_moose(samples, 16, weights=weights)
