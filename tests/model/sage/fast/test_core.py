import numpy as np
import pytest

from sagesync import model
from sagesync.model import Config, PilotPacket, SamplePacket, Scenario, Score, Status, fixed
from sagesync.model.iq import input_gain

PAPER = model.preset("paper-2x1")


def packet(config=PAPER, seed=0, **fields):
    rows = config.draw(1, 30, seed).samples[0]
    return SamplePacket(model.pack_iq(rows * input_gain(rows))[0], **fields)


def excess(result, frames):
    ratios = model.error_ratios(result, frames.cfo, frames.channel, frames.bound)
    return np.array([Score.of(each).excess_db for each in ratios])


def loss(config, frames):
    reference = model.estimate(frames.samples, config.pilots, cfo_range=config.cfo_range)
    return (
        excess(fixed.estimate(frames.samples, config), frames) - excess(reference, frames)
    ).max()


def test_a_long_pilot_at_zero_offset_loses_nothing():
    config = Config(pilots=model.design_pilots(1, 2048), scenario=Scenario(cfo=(0.0,)))
    assert loss(config, config.draw(300, 40)) < 0.1


def test_pilots_with_their_energy_off_centre_lose_nothing():
    noise = np.random.default_rng(0).normal(size=(2, 100, 2)) @ [1, 1j]
    config = Config(pilots=2 * noise * np.exp(-np.arange(100) / 20))
    frames = config.draw(1000, 40)
    assert loss(config, frames) < 0.1
    assert loss(config.with_formats({"product": {"width": 16}}), frames) > 0.5


def test_the_published_update_reaches_the_bound_in_many_more_sweeps():
    frames = PAPER.draw(4000, 30)
    result = fixed.estimate(frames.samples, Config.from_dict({"method": "sage-ecm"}, base=PAPER))
    assert excess(result, frames).max() < 0.3
    assert result.sweeps.min() > 3 * PAPER.max_sweeps


@pytest.mark.parametrize("name", model.PRESETS)
def test_noiseless_frames_settle(name):
    config = model.preset(name)
    # The fast preset's three sweeps are tuned for 40 dB, and flag a cleaner frame as not converged.
    config = config.replace(max_sweeps=5) if config.has_bank else config
    frames = config.draw(100, 200)
    result = fixed.estimate(frames.samples, config)
    assert not result.status.any()
    np.testing.assert_allclose(result.channel, frames.channel, atol=2e-3)


def test_the_channel_is_in_the_units_of_the_input_over_those_of_the_pilots():
    frames = PAPER.draw(5, 60)
    scaled = PAPER.replace(pilots=PAPER.pilots * [[2], [5j]])
    result = fixed.estimate(1e4 * frames.samples, scaled)
    np.testing.assert_allclose(result.channel, 1e4 * frames.channel / [2, 5j], rtol=5e-3)
    assert result.noise_variance.mean() == pytest.approx(1e8 * frames.noise_variance, rel=0.5)


def test_tracking_stays_on_the_bound_in_fewer_sweeps():
    frames = PAPER.draw(2000, 40, antennas=2)
    result = fixed.estimate(frames.samples, PAPER, track=True)
    assert excess(result, frames).max() < 0.3
    assert result.sweeps[1:].max() == 3 and not result.status.any()


def test_tracking_needs_a_sound_frame_from_the_same_antenna():
    core = fixed.CoreModel(PAPER)

    def tracked(antenna):
        return core.process(packet(antenna=antenna, track=True))["sweeps"][0] <= 3

    assert [tracked(antenna) for antenna in (0, 0, 1, 1, 9, 9)] == [0, 1, 0, 1, 0, 0]
    core.process(SamplePacket(np.zeros(32, np.uint32), antenna=0))
    assert [tracked(0), tracked(1)] == [0, 1]
    core.reset()
    assert not tracked(1)


def test_bad_frames_are_flagged():
    core, good = fixed.CoreModel(PAPER), packet().words

    def status(words):
        return Status(int(core.process(SamplePacket(words))["status"][0]))

    assert status(good) == 0
    assert Status.BAD_FRAMING in status(good[:-1])
    assert status(np.tile(good, 2)) == Status.BAD_FRAMING
    assert Status.NO_SIGNAL in status(0 * good)
    assert Status.SATURATED in status(np.full(32, 0x80007FFF, np.uint32))


def test_noise_alone_and_a_missing_transmitter_are_flagged():
    for channel in ((0, 0), (1, 0)):
        frames = PAPER.replace(scenario=Scenario(channel=channel)).draw(500, 10)
        assert np.mean(fixed.estimate(frames.samples, PAPER).status & Status.NO_SIGNAL > 0) > 0.98


def test_a_frame_that_is_not_finite_spares_its_neighbours():
    samples = PAPER.draw(3, 20).samples
    clean = fixed.estimate(samples, PAPER)
    samples[1, 0, 7] = np.nan
    result = fixed.estimate(samples, PAPER)
    assert result.status[:, 0].tolist() == [0, Status.NOT_FINITE, 0]
    np.testing.assert_array_equal(result.cfo[::2], clean.cfo[::2])


def test_loaded_pilots_act_like_preloaded_ones():
    other = PAPER.replace(pilots=model.design_pilots(2, 32))
    core, load = fixed.CoreModel(PAPER), model.pilot_packet(other.pilots)
    core.process(PilotPacket(load.words[:-1]))
    assert core.process(packet(other))["status"][0] & Status.BAD_FRAMING
    core.process(load)
    assert (core.process(packet(other)) == fixed.CoreModel(other).process(packet(other))).all()


@pytest.mark.parametrize("track", [False, True])
def test_lanes_change_no_result(track):
    samples = PAPER.draw(5, 20, antennas=4).samples
    one, three = (fixed.estimate(samples, PAPER.replace(lanes=n), track=track) for n in (1, 3))
    np.testing.assert_array_equal(one.channel, three.channel)


def test_observing_counts_overflows_where_they_happen():
    samples = PAPER.draw(20, 20).samples
    narrow = PAPER.with_formats({"replica": {"width": 12, "fraction": 14}})
    assert fixed.observe(samples, PAPER)["replica"].overflows == 0
    seen = fixed.observe(samples, narrow)["replica"]
    assert seen.peak > 1 / 8 and 0 < seen.overflows < seen.words
    assert (fixed.estimate(samples, narrow).status & Status.SATURATED).all()
