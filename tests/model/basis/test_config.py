import numpy as np
import pytest

from sagesync.model import BasisConfig, Config, InputError
from sagesync.model.basis.presets import PRESETS
from sagesync.vectors import load_config, save_config


def from_text(text, folder):
    (folder / "own.toml").write_text(text)
    return load_config(folder / "own.toml")


@pytest.mark.parametrize("name", PRESETS)
def test_a_saved_configuration_loads_the_same(name, tmp_path):
    assert load_config(save_config(load_config(name), tmp_path / "saved.toml")) == load_config(name)


@pytest.mark.parametrize("setting", ["max_delay = 10", "taps = 3", 'timing = "detect"'])
def test_a_setting_of_real_links_gives_the_basis_core(setting, tmp_path):
    config = from_text(f'preset = "relay-4"\n{setting}', tmp_path)
    main = from_text('preset = "relay-4"', tmp_path)
    assert isinstance(config, BasisConfig) and isinstance(main, Config)
    assert np.array_equal(config.pilots, main.pilots) and config.cfo_range == main.cfo_range


def test_what_was_derived_from_a_setting_follows_it(tmp_path):
    config = from_text('preset = "multipath-3"\ntaps = 2\nmax_delay = 0\ncfo_range = 0.1', tmp_path)
    assert (config.early_taps, config.shift_sweeps, config.search_bins) == (0, 0, 52)


def test_the_basis_is_orthonormal_and_leaves_out_a_waveform_that_adds_nothing():
    rows = np.random.default_rng(0).normal(size=(3, 40))
    rows[2] = rows[0] - rows[1]
    (basis,) = BasisConfig(pilots=rows, waveforms=3, cfo_range=0.01).basis.orthonormal
    assert basis @ basis.conj().T == pytest.approx(np.diag([1, 1, 0]), abs=1e-12)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"taps": 13}, "taps"),
        ({"max_delay": -1}, "max_delay"),
        ({"waveforms": 2}, "3 pilots are no links of 2"),
        ({"waveforms": 3, "taps": 2}, "taps or waveforms"),
        ({"search_bins": 3}, "must be even"),
        ({"timing": "sometimes"}, "timing"),
        ({"timing": "detect", "detector_window": 24}, "power of two"),
        ({"max_delay": 4000, "cfo_range": 0.5, "correlators": 4}, "narrow the offset range"),
        ({"formats": {"step": {"overflow": "wrap"}}}, "must saturate"),
        ({"lanes": 2}, "lanes"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, cause):
    with pytest.raises(InputError, match=cause):
        load_config("multipath-3").changed(**settings)
