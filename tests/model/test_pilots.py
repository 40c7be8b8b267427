import warnings

import numpy as np
import pytest
import scipy.linalg

from sagesync import model


def test_hadamard_pilots_are_sylvesters_rows():
    np.testing.assert_array_equal(model.hadamard_pilots(5, 32), scipy.linalg.hadamard(32)[:5])


def test_hadamard_rows_are_ambiguous_over_a_wide_range_only():
    pilots = model.hadamard_pilots(2, 32)
    with pytest.warns(model.AmbiguityWarning, match=r"pilots 0 and 1 .* below 0\.25"):
        model.warn_if_ambiguous(pilots, 0.5)
    with warnings.catch_warnings(action="error"):
        model.warn_if_ambiguous(pilots, 0.1)
        model.warn_if_ambiguous(model.preset("wide-4").pilots, 0.5)


def test_cross_ambiguity_finds_a_shifted_copy():
    pilots = model.design_pilots(3, 40)
    pilots[2] = 3j * pilots[0] * np.exp(2j * np.pi * 0.125 * np.arange(40))
    worst = model.cross_ambiguity(pilots, 0.1)
    assert (worst.first, worst.second, abs(worst.shift)) == (0, 2, 0.125)
    assert worst.peak == pytest.approx(1)
    assert model.cross_ambiguity(pilots, 0.04).peak < 0.5


def test_designed_pilots_beat_random_ones_and_follow_the_seed():
    rng = np.random.default_rng(0)
    drawn = [model.cross_ambiguity(1j ** rng.integers(0, 4, (4, 48))).peak for _ in range(30)]
    pilots = model.design_pilots(4, 48, seed=3)
    assert model.cross_ambiguity(pilots).peak < min(drawn)
    np.testing.assert_allclose(np.abs(pilots), 1)
    np.testing.assert_array_equal(pilots, model.design_pilots(4, 48, seed=3))


def test_the_command_writes_pilots(sagesync, tmp_path):
    path = tmp_path / "p.npy"
    ran = sagesync("pilots", "--transmitters", 3, "--length", 25, "--output", path, "--json")
    assert ran.json["cross_ambiguity"] == model.cross_ambiguity(np.load(path)).peak
    assert np.load(path).shape == (3, 25)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--transmitters", 0, "--length", 32), "transmitters must lie"),
        (("--transmitters", 8, "--length", 9), "cannot determine"),
        (("--transmitters", 2, "--length", 10**9), "length must lie"),
        (("--transmitters", 2, "--length", 32, "--cfo-range", 2), "cfo_range"),
    ],
)
def test_the_command_refuses_what_cannot_be_made(sagesync, tmp_path, flags, cause):
    ran = sagesync("pilots", *flags, "--output", tmp_path / "p.npy")
    assert ran.status == 2 and cause in ran.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("shift", np.linspace(0.1, 0.1 + 1 / 128, 5))
def test_the_quick_screen_keeps_a_pair_whose_peak_is_narrow_and_off_its_grid(shift):
    pilot = np.r_[1, 1, np.zeros(60), 1, 1]
    with pytest.warns(model.AmbiguityWarning, match="pilots 0 and 1"):
        model.warn_if_ambiguous([pilot, pilot * np.exp(2j * np.pi * shift * np.arange(64))], 0.5)
