import pickle

import numpy as np
import pytest
from scipy.signal import firwin

from sagesync.model import InputError, design_pilots, preset
from sagesync.model.finder import search
from sagesync.vectors import open_recording

STARTS = [1000, 4000, 7000]
N = np.arange(139)
ZADOFF_CHU = np.exp(-1j * np.pi * np.outer([25, 29, 34], N * (N + 1)) / 139)


def test_each_link_is_timed_by_itself_and_any_may_be_absent(stream):
    air = stream(5000)
    times = np.array([[510.3, 500.8, 533.1], [np.nan, 2000.2, np.nan], [3020, np.nan, 3001.6]])
    for frame, link in zip(*np.nonzero(np.isfinite(times)), strict=True):
        air.link(link, times[frame, link], 40 - 18 * link)
    found = air.find()
    assert found.starts.tolist() == [501, 2000, 3002]
    np.testing.assert_allclose(found.arrivals, times, atol=0.15)
    assert (found.starts + found.spreads > np.nanmax(times, axis=1)).all()
    assert found.spreads[1] == 1 and found.spread == found.spreads[0] < 36


@pytest.mark.parametrize("name", ["paper-2x1", "fading-4x1", "wide-4"])
def test_aligned_frames_at_both_ends_back_to_back_and_across_blocks(stream, name, monkeypatch):
    config, air = preset(name), stream(7000)
    border = 48 * config.length
    starts = [0, 499, 1000, 1000 + config.length, border, 7000 - config.length]
    monkeypatch.setattr(search, "BLOCK_VALUES", border)
    for start in starts:
        for pilot in config.pilots:
            air.add(pilot, start, 30, air.rng.uniform(-1, 1) * config.cfo_range)
    assert air.find(config.pilots, config.cfo_range).starts.tolist() == starts


def test_max_delay_joins_links_that_do_not_overlap_and_parts_those_beyond_it(stream):
    air = stream(3000)
    for link, time in enumerate([500, 560, 900]):
        air.link(link, time, 10)
    assert air.find().starts.tolist() == [500, 900]
    assert air.find(max_delay=400).starts.tolist() == [500]
    assert air.find(max_delay=20).starts.tolist() == [500, 560, 900]


def test_max_delay_starts_a_frame_at_a_link_too_weak_for_the_scan(stream):
    air = stream(3000)
    air.link(0, 1030, 20)
    air.link(1, 1000, -8.5)
    assert air.find(air.pilots[:2]).starts.tolist() == [1030]
    assert air.find(air.pilots[:2], max_delay=40).starts.tolist() == [1000]


def test_equal_pilots_pilots_of_different_lengths_and_echoes(stream):
    air = stream(3000)
    long = air.qpsk(900)
    air.link(0, 300, 20)
    air.link(0, 340, 16)
    air.add(long, 320, 0, 0.01)
    air.add(long, 325, -5, 0.01)
    found = air.find([air.pilots[0], long, 1j * air.pilots[0]])
    np.testing.assert_allclose(found.arrivals, [[300, 320, 340]], atol=0.1)


def test_pilots_sent_in_turn(stream):
    air, pilots = stream(1000), design_pilots(2, 96) * np.repeat(np.eye(2), 48, axis=1)
    air.add(pilots.sum(axis=0), 321, 20, 0.3)
    assert air.find(pilots, 0.5).starts.tolist() == [321]


def test_a_weak_frame_beside_a_burst_nan_and_silence(stream):
    air, pilots = stream(2000), design_pilots(2, 64)
    air.add(pilots.sum(axis=0), 700, 20, -0.2)
    air.add(air.noise(236), 764, 120)
    air.values[100], air.values[1200:] = np.nan, 0
    assert air.find(pilots, 0.5).starts.tolist() == [700]


@pytest.mark.parametrize("kind", ["dc", "carrier", "narrow noise", "impulses"])
def test_frames_under_interference_in_their_own_band(stream, kind):
    air, time = stream(9000), np.arange(9000)
    air.values += {
        "dc": 100,
        "carrier": 100 * np.exp(0.4j * time),
        "narrow noise": 30 * np.convolve(air.noise(9000), firwin(201, 0.04), "same"),
        "impulses": 300 * (time % 1000 == 70),
    }[kind]
    for start in STARTS:
        air.link(1, start, 3)
    assert air.find().starts.tolist() == STARTS


def test_a_narrow_pilot_under_the_noise_at_any_offset_beside_a_loud_neighbour(stream):
    air = stream(9000)
    pilot = air.shaped(air.symbols[0], rate=16)
    air.values += 100 * np.convolve(air.noise(9000), firwin(401, 0.05), "same")
    for start, cfo in zip(STARTS, [0.31, -0.497, -0.12], strict=True):
        air.add(pilot, start, -5, cfo)
    np.testing.assert_allclose(air.find(pilot, 0.5).starts, STARTS, atol=2)


def test_long_pilots_over_the_whole_range_on_several_antennas(stream, monkeypatch):
    monkeypatch.setattr(search, "_CELLS_IN_ALL", 0)
    antennas = [stream(9000, seed) for seed in range(3)]
    pilot = antennas[0].qpsk(2000)
    for air, cfo in zip(antennas, [0.4, -0.2, 0.0], strict=True):
        air.add(pilot, 3333, -8, cfo)
    air.values = np.array([each.values for each in antennas] + [np.zeros(9000)])
    found = air.find(pilot, 0.5)
    assert found.starts.tolist() == [3333] and not found.coherent
    assert found.match == pytest.approx([1 / (1 + 10**0.8)], rel=0.15)


@pytest.mark.parametrize("cfo_range", [0.005, 0.5])
@pytest.mark.parametrize("kind", ["zadoff-chu", "chirp", "periodic"])
def test_an_ambiguous_pilot_between_payloads_gives_one_frame(stream, kind, cfo_range):
    air = stream(8000)
    pilots = {
        "zadoff-chu": ZADOFF_CHU,
        "chirp": [np.exp(1j * np.pi * np.arange(-128, 128) ** 2 / 256)],
        "periodic": [np.tile(air.qpsk(16), 10)],
    }[kind]
    for start in STARTS:
        for pilot in pilots:
            burst = np.concatenate([air.noise(100), pilot, air.noise(100)])
            air.add(burst, start - 100, 20, air.rng.uniform(-0.005, 0.005))
    assert air.find(pilots, cfo_range).starts.tolist() == STARTS


def test_a_pilot_that_shares_a_half_with_another_is_not_taken_for_it(stream):
    air = stream(5000)
    first, second, unknown = np.hstack([air.qpsk(3, 128), np.tile(air.qpsk(128), (3, 1))])
    air.add(second, 1000, 15)
    air.add(unknown, 3000, 15)
    found = air.find([first, second])
    np.testing.assert_allclose(found.arrivals, [[np.nan, 1000]], atol=0.1)
    assert [(each.start, each.reason) for each in found.near_misses] == [(3000, "partial")]


def test_narrowing_the_range_loses_no_frame_even_at_the_limit(stream):
    air = stream(30_000)
    for start in range(100, 29_500, 500):
        air.add(air.pilots[0], start, -5, air.rng.choice([-0.0053, 0.002, 0.0053]))
    wide, narrow = (air.find(air.pilots[0], each).starts for each in (0.2, 0.0053))
    assert 20 < len(wide) < 59
    assert np.abs(wide[:, None] - narrow).min(axis=1).max() <= 1


@pytest.mark.parametrize("kind", ["white", "coloured", "bursts"])
def test_false_alarms_keep_under_the_rate_that_is_asked_for(stream, kind):
    air = stream(150_000)
    if kind != "white":
        air.values = np.convolve(air.values, firwin(65, 0.3), "same")
    if kind == "bursts":
        air.values *= np.repeat(10 ** air.rng.uniform(0, 1.5, 500), 300)
    assert not len(air.find().starts)
    assert len(air.find(false_alarms=4).starts) <= 4


def test_near_misses_say_why(stream):
    air = stream(4000)
    air.add(air.pilots[0][40:], 0, 20)
    air.link(1, 2000, 0)
    (cut,) = air.find().near_misses
    assert (cut.start, cut.transmitter, cut.reason) == (-40, 0, "cut off")
    found = air.find(threshold=0.7)
    miss = next(each for each in found.near_misses if each.start == 2000)
    assert not len(found.starts) and (miss.transmitter, miss.reason) == (1, "below threshold")
    assert miss.match == pytest.approx(0.44, abs=0.08)


def test_a_threshold_is_a_share_of_the_power_even_in_noise(stream):
    air = stream(2000)
    found = air.find(design_pilots(2, 32), 0.1, threshold=0.15)
    assert len(found.starts) and found.match.min() >= 0.15 == found.threshold


def test_the_result_unpacks_as_it_was_released_and_survives_pickling(stream):
    air = stream(1000)
    air.link(0, 400, 10)
    starts, match, threshold = found = pickle.loads(pickle.dumps(air.find()))
    assert starts.tolist() == [400] and threshold < match[0] and found.evidence[0] > found.needed


@pytest.mark.parametrize("value", [0, np.nan, 1e300])
def test_a_recording_of_one_value_has_nothing(stream, value):
    air = stream(1000)
    air.values[:] = value
    assert not len(air.find().starts)


@pytest.mark.parametrize("setting", [{"threshold": 5}, {"max_delay": -1}, {"cfo_range": 2}])
def test_bad_settings(stream, setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        stream(500).find(**setting)


@pytest.mark.parametrize(
    ("name", "pilots", "cfo_range", "starts", "within"),
    [
        ("cellular/lte_19.2M.ci8", "lte_301", 0.002, 84_500 + 192_000 * np.arange(8), 7),
        ("cellular/nr_46.08M.cf32", "nr_pss", 0.5, [17_802], 0),
        ("collision/ble_802154.cf32", "pilots_apart", 0.01, [4893], 0),
    ],
)
def test_real_captures(recordings, name, pilots, cfo_range, starts, within):
    path = recordings / name
    found = open_recording(path).find(np.load(path.with_name(f"{pilots}.npy")), cfo_range=cfo_range)
    np.testing.assert_allclose(found.starts, starts, atol=within, rtol=0)
