import json

import numpy as np
import pytest

from sagesync.cosim import estimate_recording
from sagesync.model import InputError, estimate
from sagesync.vectors import open_recording, residual_of, save_residual

pytestmark = pytest.mark.filterwarnings("ignore::sagesync.model.SagesyncWarning")

PILOTS = 1j ** np.random.default_rng(0).integers(0, 4, (2, 80))
NOISE = 1e-4


def noise(*shape):
    return np.random.default_rng(1).normal(0, np.sqrt(NOISE / 2), (*shape, 2)) @ [1, 1j]


def burst(samples, transmitter, arrival, cfo, gain=1.0):
    n = np.arange(samples)
    pilot = np.sinc(n[:, None] - arrival - np.arange(80)) @ PILOTS[transmitter]
    return gain * pilot * np.exp(2j * np.pi * cfo * n)


def opened(folder, samples, **options):
    np.save(folder / "in.npy", samples)
    return open_recording(folder / "in.npy", **options)


def left_over(residual, shape):
    """The power of all but the noise, over the noise's."""
    return np.mean(np.abs(residual - noise(*shape)) ** 2) / NOISE


def test_late_links_leave_the_noise_and_the_rest_is_untouched(tmp_path):
    samples = noise(900) + burst(900, 0, 303, 0.01) + burst(900, 1, 317, -0.02, 0.5j)
    recording = opened(tmp_path, samples)
    found = estimate_recording(recording, PILOTS, [300], max_delay=20, cfo_range=0.05)
    residual = residual_of(found, recording, [300])
    whole = residual.read()[0]
    assert left_over(samples, [900]) > 1000 and left_over(whole, [900]) < 0.05
    np.testing.assert_array_equal(whole[:280], samples[:280])
    pieces = np.concatenate([block[0] for _, block in residual.blocks(37)])
    np.testing.assert_array_equal(pieces, whole)


def test_a_link_that_began_before_its_frame_is_taken_out_whole(tmp_path):
    recording = opened(tmp_path, noise(300) + burst(300, 0, 94, 0.01))
    found = estimate_recording(recording, PILOTS[:1], [100], cfo_range=0.05)
    assert found.link_status.all()
    assert left_over(residual_of(found, recording, [100]).read(), [300]) < 0.1


def test_a_burst_that_overlapping_frames_share_is_taken_out_once(tmp_path):
    recording = opened(tmp_path, noise(400) + burst(400, 0, 120, 0.01) + burst(400, 1, 150, -0.02))
    starts = [110, 100, 110, 115]
    found = estimate_recording(recording, PILOTS, starts, max_delay=60, cfo_range=0.05)
    assert not found.link_status.any()
    assert left_over(residual_of(found, recording, starts).read(), [400]) < 0.1


def test_two_bursts_of_one_pilot_in_overlapping_frames_both_go(tmp_path):
    samples = noise(400) + burst(400, 0, 100, 0.01) + burst(400, 0, 170, -0.02)
    recording = opened(tmp_path, samples)
    found = estimate_recording(recording, PILOTS[:1], [100, 170], max_delay=0, cfo_range=0.05)
    assert left_over(residual_of(found, recording, [100, 170]).read(), [400]) < 1


def test_an_absent_link_takes_nothing_out(tmp_path):
    recording = opened(tmp_path, noise(80))
    found = estimate_recording(recording, PILOTS)
    np.testing.assert_array_equal(residual_of(found, recording).read()[0], noise(80))


@pytest.mark.parametrize("block", [100, 1 << 20])
def test_a_three_dimensional_array_keeps_its_shape(tmp_path, monkeypatch, block):
    monkeypatch.setattr("sagesync.vectors.readers.recording.BLOCK_VALUES", block)
    offsets = np.linspace(-0.1, 0.1, 6).reshape(3, 2)
    samples = noise(3, 2, 120) + [[burst(120, 0, 10, cfo) for cfo in row] for row in offsets]
    recording = opened(tmp_path, samples)
    found = estimate(samples[..., 10:90], PILOTS[:1])
    array = np.load(save_residual(found, tmp_path / "out.npy", recording, [10]))
    assert array.shape == samples.shape and left_over(array, samples.shape) < 0.1
    raw = np.fromfile(save_residual(found, tmp_path / "out.cf32", recording, [10]), "<c8")
    np.testing.assert_array_equal(raw.reshape(3, 120, 2).swapaxes(1, 2), array)


def test_sigmf_has_the_rate_and_other_frames_are_refused(tmp_path):
    recording = opened(tmp_path, noise(200) + burst(200, 0, 0, 0.1), sample_rate=2e6)
    found = estimate_recording(recording, PILOTS[:1])
    path = save_residual(found, tmp_path / "out.sigmf-meta", recording)
    assert json.loads(path.read_text())["global"]["core:sample_rate"] == 2e6
    assert left_over(open_recording(path).read(), [200]) < 0.1
    with pytest.raises(InputError, match=r"has 1 frame.* make 2"):
        residual_of(found, recording, [0, 100])
