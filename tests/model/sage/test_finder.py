import numpy as np
import pytest

from sagesync.model import InputError, design_pilots, preset
from sagesync.model.arrays import complex_normal
from sagesync.model.sage.finder import find_frames
from sagesync.model.sage.scenario import Scenario


def stream(pilots, starts, samples, *, cfo_range=0.5, snr_db=20, antennas=1):
    rng, count = np.random.default_rng(3), len(pilots)
    frames = Scenario(channel=tuple(np.exp(1j * np.arange(count)))).draw(
        pilots, cfo_range, frames=len(starts), snr_db=300, rng=rng, antennas=antennas
    )
    values = complex_normal(rng, (antennas, samples)) * 10 ** (-snr_db / 20)
    for start, frame in zip(starts, frames.samples, strict=True):
        values[:, start : start + pilots.shape[1]] += frame
    return values


def find(values, pilots, size=None, **settings):
    length, size = pilots.shape[1], size or values.shape[1]
    firsts = range(0, values.shape[1] - length + 1, size)
    blocks = [(first, values[:, first : first + size + length - 1]) for first in firsts]
    return find_frames(blocks, values.shape, pilots, **settings).starts.tolist()


@pytest.mark.parametrize("name", ["paper-2x1", "fading-4x1", "wide-4"])
def test_frames_at_both_ends_back_to_back_and_across_blocks(name):
    config = preset(name)
    starts = [0, 499, 1000, 1000 + config.length, 1501, 3000 - config.length]
    values = stream(config.pilots, starts, 3000, cfo_range=config.cfo_range, snr_db=30)
    assert find(values, config.pilots, 500, cfo_range=config.cfo_range) == starts


def test_a_weak_frame_beside_a_burst_nan_and_silence():
    pilots = design_pilots(2, 64)
    values = stream(pilots, [700], 2000) * 1e-6
    values[:, 764:1000] = complex_normal(np.random.default_rng(0), (236,))
    values[:, 100], values[:, 1200:] = np.nan, 0
    assert find(values, pilots) == [700]


def test_long_pilots_are_found_under_the_noise_on_several_antennas():
    pilots = design_pilots(1, 512)
    assert find(stream(pilots, [3333], 9000, snr_db=-10, antennas=3), pilots) == [3333]


def test_pilots_sent_in_turn():
    pilots = design_pilots(2, 96) * np.repeat(np.eye(2), 48, axis=1)
    assert find(stream(pilots, [321], 1000), pilots) == [321]


@pytest.mark.parametrize("name", ["paper-2x1", "wide-4"])
def test_noise_and_other_pilots_give_nothing_until_the_threshold_is_dropped(name):
    config = preset(name)
    values = stream(design_pilots(1, config.length, seed=5), [100, 5000], 30_000, snr_db=10)
    assert find(values, config.pilots, cfo_range=config.cfo_range) == []
    assert find(values[:, :2000], config.pilots, cfo_range=config.cfo_range, threshold=0.1)


def test_a_bad_threshold():
    with pytest.raises(InputError, match="threshold must be"):
        find(np.ones((1, 100), complex), design_pilots(1, 16), threshold=5)
