import numpy as np
import pytest

from sagesync.model import Config, InputError, Scenario, preset, relay
from sagesync.vectors import load_config, save_config

EVERYTHING = {
    "rolloff": 0.25,
    "payload": True,
    "delay_range": [3, 37],
    "echoes": [0.6],
    "noise_bandwidth": 0.5,
    "carrier_db": [10],
    "absent_share": [0, 0.5],
}


def test_a_saved_scenario_spells_out_its_defaults_and_draws_the_same_frames(tmp_path):
    config = Config.from_dict({"transmitters": 2, "length": 63, "scenario": EVERYTHING})
    defaults = {"samples_per_symbol": 2, "pulse_span": 12, "noise_floor_db": -30}
    assert config.scenario.to_dict() == EVERYTHING | defaults | {"echo_delay_range": [0.5, 4]}
    loaded = load_config(save_config(config, tmp_path / "saved.toml"))
    np.testing.assert_array_equal(loaded.draw(2, 20).samples, config.draw(2, 20).samples)
    assert config.replace(scenario=Scenario()).hardware_digest == config.hardware_digest


def test_aligned_keeps_the_rest():
    rest = {"power_db": [0, -3], "adc_bits": 8}
    assert Scenario.from_dict(EVERYTHING | rest).aligned() == Scenario.from_dict(rest)


@pytest.mark.parametrize(
    "table",
    [
        {"delay": [1]},
        {"delay": 3},
        {"delay": [1, -1]},
        {"delay": [1, 2], "delay_range": [1, 2]},
        {"delay_range": [5, 1]},
        {"delay_range": [0, 1e9]},
        {"echoes": []},
        {"echoes": [2]},
        {"echo_delay_range": [1, 2]},
        {"samples_per_symbol": 2},
        {"pulse_span": 1.5, "rolloff": 0.3},
        {"rolloff": "0.3"},
        {"payload": "yes"},
        {"noise_bandwidth": float("nan")},
        {"carrier_frequency": [0.1, 0.2], "carrier_db": [0]},
        {"absent_share": [1, 1]},
    ],
)
def test_bad_settings_are_named(table):
    with pytest.raises(InputError, match=f"scenario.{next(iter(table))}"):
        Config.from_dict({"scenario": table}, base=preset("fading-2x1"))


def test_the_relay_link_refuses_what_it_cannot_simulate():
    options = {"frames": 1, "symbols": 1, "snr_db": 0, "rng": np.random.default_rng(0)}
    with pytest.raises(InputError, match=r"scenario\.delay"):
        relay.transmit(np.ones(8), scenario=Scenario(delay=(1,)), **options)
