import numpy as np
import pytest

from sagesync.model import Config, InputError, Scenario, preset
from sagesync.model.iq import NOMINAL_RMS


def draw(snr_db=20, **effects):
    return preset("fading-2x1").replace(scenario=Scenario(**effects)).draw(400, snr_db)


def rms(samples):
    return np.sqrt(np.mean(np.abs(samples) ** 2, axis=-1, keepdims=True))


def test_an_ideal_front_end_adds_no_key_and_no_draw():
    assert Scenario().to_dict() == {}
    rng = np.random.default_rng(0)
    cfo = rng.uniform(-0.1, 0.1, (400, 1, 2))
    gain = rng.standard_normal((400, 1, 2, 2)) @ [1, 1j] / np.sqrt(2)
    noise = rng.standard_normal((400, 1, 32, 2)) @ [1, 1j] / np.sqrt(200)
    links = gain[..., None] * np.exp(2j * np.pi * cfo[..., None] * np.arange(32))
    expected = (links * preset("fading-2x1").pilots).sum(axis=-2) + noise
    np.testing.assert_allclose(draw().samples, expected, atol=1e-12)


def test_level_sets_the_rms_at_the_core_and_leaves_the_samples():
    frames = draw(level_db=-20)
    np.testing.assert_array_equal(frames.samples, draw().samples)
    np.testing.assert_allclose(rms(frames.samples)[..., 0] * frames.input_gain, NOMINAL_RMS / 10)


def test_the_converter_has_its_levels_and_its_noise():
    frames = draw(adc_bits=6)
    codes = (frames.samples * frames.input_gain[..., None]).view(float) * 32
    np.testing.assert_allclose(codes, np.round(codes), atol=1e-9)
    error = (frames.samples - draw().samples) * frames.input_gain[..., None] * 32
    assert np.mean(np.abs(error) ** 2) == pytest.approx(2 / 12, rel=0.03)
    loud = draw(adc_bits=6, level_db=20)
    codes = np.round((loud.samples * loud.input_gain[..., None]).view(float) * 32)
    assert (codes.min(), codes.max()) == (-32, 31)


def test_clipping_limits_each_part_and_leaves_the_rest():
    clean, clipped = draw().samples, draw(clip_db=-3).samples
    limit = rms(clean) * 10 ** (-3 / 20)
    inside = np.abs(clean.view(float)) < limit
    assert 0.5 < inside.mean() < 0.9
    np.testing.assert_array_equal(clipped.view(float)[inside], clean.view(float)[inside])
    np.testing.assert_allclose(np.abs(clipped.view(float) / limit)[~inside], 1)


def test_power_scales_the_true_gains():
    np.testing.assert_allclose(draw(power_db=(6, -20)).channel / draw().channel / [10**0.3, 0.1], 1)


def test_phase_noise_is_a_walk_from_the_first_sample():
    scenario = Scenario(cfo=(0,), channel=(1,), phase_noise=0.02)
    samples = Config(pilots=np.ones(65), scenario=scenario).draw(4000, 200).samples[:, 0]
    np.testing.assert_allclose(
        np.angle(samples).std(axis=0)[[0, 16, 64]], [0, 0.08, 0.16], 0.04, 1e-9
    )


def test_effects_survive_a_table():
    table = {"power_db": [0, -6], "level_db": -3, "adc_bits": 8, "clip_db": 0, "phase_noise": 0.01}
    assert Scenario.from_dict(table).to_dict() == table


@pytest.mark.parametrize(
    "table",
    [
        {"adc_bits": 1},
        {"adc_bits": 8.5},
        {"level_db": "low"},
        {"clip_db": float("nan")},
        {"phase_noise": -1},
        {"power_db": [0]},
        {"power_db": [0, 1000]},
        {"power_db": 3},
    ],
)
def test_bad_effects_are_named(table):
    with pytest.raises(InputError, match=f"scenario.{next(iter(table))}"):
        Config.from_dict({"scenario": table}, base=preset("fading-2x1"))
