import pickle

import numpy as np
import pytest

from sagesync.model import InputError
from sagesync.model.arrays import complex_normal
from sagesync.model.ofdm import PRESETS, Field, OfdmConfig, Preamble, preset
from sagesync.vectors import load_config, save_config


def test_the_wifi_preamble_has_the_standards_example_values():
    scaled = Preamble.wifi().waveform * np.sqrt(52) / 64
    assert scaled[1:4] == pytest.approx(
        [-0.132 + 0.002j, -0.013 - 0.079j, 0.143 - 0.013j], abs=1e-3
    )
    assert scaled[192:195] == pytest.approx([0.156, -0.005 - 0.120j, 0.040 - 0.111j], abs=1e-3)
    assert Preamble.wifi(2).waveform[::2] == pytest.approx(Preamble.wifi().waveform, abs=1e-5)


def test_fields_are_found_in_a_waveform():
    wifi = Preamble.wifi()
    assert Preamble.from_waveform(np.pad(wifi.waveform, (0, 200))).fields == wifi.fields
    rng = np.random.default_rng(0)
    waveform = np.concatenate([complex_normal(rng, (7,)), np.tile(complex_normal(rng, (24,)), 5)])
    assert Preamble.from_waveform(waveform).fields == (Field(start=7, length=120, period=24),)
    with pytest.raises(InputError, match="does not repeat"):
        Preamble.from_waveform(complex_normal(rng, (300,)))


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_survives_a_file_and_a_pickle(name, tmp_path):
    config = preset(name)
    assert load_config(save_config(config, tmp_path / "c.toml")) == config
    assert pickle.loads(pickle.dumps(config)) == config


def test_the_hardware_digest_follows_only_what_changes_results():
    wifi = preset("wifi")
    assert wifi.replace(name="x", clock_mhz=50).hardware_digest == wifi.hardware_digest
    others = [wifi.replace(antennas=2), wifi.with_formats({"angle": {"width": 12}})]
    assert len({each.hardware_digest for each in (wifi, *others)}) == 3


def test_the_detectors_settings_are_stored_only_when_on_and_belong_to_their_preamble():
    robust, keys = preset("wifi-robust"), {"agc_samples", "fold_check"}
    assert robust.to_dict().keys() - preset("wifi").to_dict().keys() == keys
    assert robust.replace(preamble=Preamble.wifi()) == robust
    for changes in ({"preamble": Preamble.repeated(16, 4)}, {"timing": "external"}):
        assert not keys & robust.replace(**changes).to_dict().keys()


def test_a_symbol_on_odd_subcarriers_is_an_inverted_field():
    half = complex_normal(np.random.default_rng(0), (32,))
    preamble = Preamble.from_waveform(np.concatenate([-half[16:], half, -half]))
    assert preamble.fields == (Field(start=0, length=80, period=32, inverted=True),)
    assert Preamble.from_dict(preamble.to_dict()).fields == preamble.fields


def test_the_recursion_is_the_weighted_mean_of_the_lags_angles():
    angles, offset = np.array([0.011, 0.019, 0.034]), 0.0
    for term, angle in zip(preset("yu-su-4x16").terms, angles, strict=True):
        offset += term.coefficient * (angle - term.lag * offset)
    n = np.arange(1, 4)
    assert offset == pytest.approx((n * (4 - n)) @ angles / (16 * (n * n) @ (4 - n)))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"antenas": 2}, "did you mean 'antennas'"),
        ({"antennas": 9}, "1 to 8"),
        ({"version": 2}, "version"),
        ({"dc_window": 12}, "power of two"),
        ({"dc_window": 128}, "too short"),
        ({"agc_samples": 135}, "too little"),
        ({"agc_samples": 8, "preamble": {"period": 16, "repetitions": 8}}, "later field"),
        ({"fold_check": True, "preamble": {"period": 16, "repetitions": 8}}, "needs a waveform"),
        ({"fold_check": True, "timing": "external"}, "detect"),
        ({"fold_check": 1}, "true or false"),
        ({"method": "em"}, "yu-su, moose"),
        ({"preamble": "802.11b"}, "preamble"),
        ({"preamble": {"period": 16}}, "period and repetitions"),
        ({"preamble": {"period": 16, "repetitions": 1}}, "repetitions"),
        ({"preamble": {"fields": [{"start": 0, "period": 16}]}}, "start, length and period"),
        ({"preamble": {"fields": [{"start": 0, "length": 64, "period": 16}] * 2}}, "overlap"),
        ({"formats": {"angle": {"overflow": "saturate"}}}, "must wrap"),
        ({"formats": {"coefficient": {"width": 8, "fraction": 12}}}, "reciprocal"),
        ({"scenario": {"noise_db": 3}}, "list"),
    ],
)
def test_bad_settings_are_refused(table, message):
    with pytest.raises(InputError, match=message):
        OfdmConfig.from_dict(table)
