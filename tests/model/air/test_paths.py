import numpy as np
import pytest

from sagesync.model import Config

PILOT = 1j ** np.random.default_rng(0).integers(0, 4, (1, 40))
STILL = {"cfo": [0], "channel": [1]}


def draw(frames=1, snr_db=300, pilots=PILOT, antennas=1, **scenario):
    config = Config.from_dict({"pilots": pilots, "scenario": scenario})
    return config.draw(frames, snr_db, antennas=antennas)


def test_the_samples_follow_the_signal_model_with_the_true_paths():
    frames = draw(20, antennas=2, delay_range=[3, 7.5], echoes=[0.6, 0.36])
    paths, n = frames.paths, np.arange(40 + 12)
    pilots = np.sinc(n[:, None] - paths.delay[..., None, None] - np.arange(40)) @ PILOT[0]
    links = (paths.gain[..., None] * pilots).sum(-2) * np.exp(
        2j * np.pi * frames.cfo[..., None] * n
    )
    np.testing.assert_allclose(frames.samples, links.sum(-2), atol=1e-9)
    np.testing.assert_allclose(abs(paths.gain / frames.channel[..., None]) / [1, 0.6, 0.36], 1)
    assert 3 <= frames.delay.min() < 3.5 and 7 < frames.delay.max() <= 7.5
    later = paths.delay[..., 1:] - frames.delay[..., None]
    assert 0.5 <= later.min() < 1 and 3.5 < later.max() <= 4


def test_shaped_pilots_arrive_as_they_are_configured():
    scenario = STILL | {"rolloff": 0.35, "delay": [5]}
    config = Config.from_dict({"transmitters": 1, "length": 151, "scenario": scenario})
    assert np.mean(np.abs(config.pilots) ** 2) == pytest.approx(1)
    spectrum = np.abs(np.fft.fft(config.pilots[0])) ** 2
    assert spectrum[np.abs(np.fft.fftfreq(151)) > 0.35].sum() < 1e-4 * spectrum.sum()
    expected = np.pad(config.pilots[0], (5, 0))
    np.testing.assert_allclose(config.draw(1, 300).samples[0, 0], expected, atol=1e-9)


def test_a_payload_surrounds_each_pilot_at_its_power():
    short = 3 * PILOT * (np.arange(40) < 30)
    samples = draw(50, pilots=short, delay=[10], payload=True, **STILL).samples[:, 0]
    np.testing.assert_allclose(np.abs(samples), 3)
    np.testing.assert_allclose(samples[:, 10:40] - short[:, :30], 0, atol=1e-9)
    assert np.delete(samples.std(axis=0), np.s_[10:40]).min() > 2.5


def test_filtered_noise_keeps_its_variance_and_has_its_band():
    noise = draw(500, 20, channel=[0], noise_bandwidth=0.25).samples[:, 0]
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(0.01, rel=0.05)
    window = np.hanning(40)
    density = np.mean(np.abs(np.fft.fft(noise * window)) ** 2, axis=0) / (window @ window) / 0.01
    assert density[[0, 2, 15, 20]] == pytest.approx([4, 4, 1e-3, 1e-3], rel=0.2)


def test_carriers_have_their_power_and_frequency():
    frames = draw(channel=[0], carrier_db=[20, 0], carrier_frequency=[0.1, -0.25])
    expected = np.zeros(40)
    expected[[4, -10]] = 10, 1
    np.testing.assert_allclose(np.abs(np.fft.fft(frames.samples[0, 0])) / 40, expected, atol=1e-9)


def test_an_absent_transmitter_is_silent_on_every_antenna():
    frames = draw(400, antennas=2, absent_share=[0.25], payload=True)
    silent = np.abs(frames.samples).max(axis=-1) < 1e-9
    np.testing.assert_array_equal(silent, frames.channel[..., 0] == 0)
    assert silent.mean() == pytest.approx(0.25, abs=0.06) and (silent[:, 0] == silent[:, 1]).all()
