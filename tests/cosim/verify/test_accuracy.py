import numpy as np
import pytest

from sagesync.cosim.verify.accuracy import Sample, accuracy_checks, summary


def verdicts(change, frames=500, seed=0, reference_std=1.0):
    rng = np.random.default_rng(seed)
    reference = rng.normal(0, reference_std, (frames, 2))
    checks = accuracy_checks([Sample("offset", 20, change(reference, rng), reference)], 0.5)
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

    # With nothing but outliers, the other checks have no link to look at.
    others = dict.fromkeys(("loss", "bias", "bound"), "skipped") if share == 1 else {}
    assert verdicts(spoil) == {"outliers": "failed", **others}


def test_what_the_reference_cannot_do_is_not_held_against_the_core():
    assert verdicts(noisier(0.01), reference_std=1.6) == {"bound": "skipped"}


def test_too_few_frames_give_no_verdict():
    assert set(verdicts(noisier(10), 7).values()) == {"skipped"}


def off_the_bound(snr_db, reference_db, design_db=0.0, frames=20_000):
    errors = np.random.default_rng(snr_db).standard_normal((frames, 2))
    errors *= 10 ** (reference_db / 20) / np.sqrt(np.mean(errors**2))
    return Sample("offset", snr_db, errors * 10 ** (design_db / 20), errors)


@pytest.mark.parametrize("reference_db", [0.4, 0.55, 0.75, 1.0])
def test_a_bound_that_was_not_evaluated_at_one_snr_does_not_pass(reference_db):
    samples = [off_the_bound(10, reference_db), off_the_bound(30, 0)]
    *others, bound = accuracy_checks(samples, 0.5)
    assert {check.status for check in others} == {"passed"}
    assert bound.status == "skipped"
    assert "not evaluated for offset at 10 dB" in bound.message
    assert f"{reference_db:.2f} ±" in bound.message and "passed for 1 of 2" in bound.message


def test_a_reference_that_is_off_the_bound_by_chance_does_not_stop_the_check():
    checks = [accuracy_checks([off_the_bound(10, 0.5, db, 200)], 0.5)[-1] for db in (0, 3)]
    assert [check.status for check in checks] == ["passed", "failed"]


def test_a_failure_still_names_what_was_not_evaluated():
    bound = accuracy_checks([off_the_bound(10, 0.5), off_the_bound(30, 0, 2)], 0.5)[-1]
    assert bound.status == "failed" and bound.message.startswith("offset at 30 dB")
    assert "not evaluated for offset at 10 dB" in bound.message


def test_too_few_frames_at_one_snr_are_named_by_every_check():
    checks = accuracy_checks([off_the_bound(10, 0, frames=7), off_the_bound(30, 0)], 0.5)
    assert all(c.status == "skipped" and "offset at 10 dB" in c.message for c in checks)


def test_links_that_err_alike_do_not_narrow_the_interval():
    one = np.random.default_rng(0).standard_normal((300, 1))
    alone, copied = (summary(Sample("offset", 20, e, e)) for e in (one, one.repeat(4, axis=1)))
    assert copied == pytest.approx(alone)
