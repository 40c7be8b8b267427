import numpy as np
import pytest

from sagesync.cosim.verify.accuracy import Sample, judge


def verdicts(change, frames=500, seed=0, reference_std=1.0):
    rng = np.random.default_rng(seed)
    reference = rng.normal(0, reference_std, (frames, 2))
    checks = judge([Sample("offset", 20, change(reference, rng), reference)], 0.5)
    return {c.name.removeprefix("accuracy."): c.status for c in checks if c.status != "passed"}


def noisier(loss_db):
    return lambda errors, rng: (
        errors + rng.normal(0, (10 ** (loss_db / 10) - 1) ** 0.5, errors.shape)
    )


@pytest.mark.parametrize("frames", [8, 30, 1000])
def test_a_core_within_the_limit_does_not_fail_by_chance(frames):
    for seed in range(300):
        assert "failed" not in verdicts(noisier(0.45), frames, seed).values()


def test_a_loss_fails():
    assert verdicts(noisier(1.2), 2000) == {"loss": "failed"}
    assert verdicts(noisier(3)) == {"loss": "failed", "bound": "failed"}


def test_a_bias_fails_before_it_shows_as_loss():
    assert verdicts(lambda errors, _: errors - 0.3) == {"bias": "failed"}


@pytest.mark.parametrize("wild", [100, np.nan])
@pytest.mark.parametrize("share", [0.06, 1])
def test_outliers_and_misses_fail(wild, share):
    def spoil(errors, rng):
        return np.where(rng.random(errors.shape) < share, wild, errors)

    assert verdicts(spoil) == {"outliers": "failed"}


def test_what_the_reference_cannot_do_is_not_held_against_the_core():
    assert verdicts(noisier(0.01), reference_std=1.6) == {"bound": "skipped"}


def test_too_few_frames_give_no_verdict():
    assert set(verdicts(noisier(10), 7).values()) == {"skipped"}
