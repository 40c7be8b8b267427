import numpy as np
import pytest

from sagesync.model import InputError, Status
from sagesync.model.arrays import complex_normal
from sagesync.model.ofdm import (
    Field,
    OfdmConfig,
    OfdmScenario,
    Preamble,
    exponential_channel,
    find_packets,
    preset,
)
from sagesync.model.ofdm.fixed import OfdmCoreModel
from sagesync.model.ofdm.host.engine import decode_packets
from sagesync.model.ofdm.ports import PACKET

WIFI, ROBUST = preset("wifi"), preset("wifi-robust")
PREAMBLE = WIFI.preamble.waveform
RATE = 20e6


@pytest.fixture(params=["float", "fixed"])
def receive(request):
    def run(samples, config=WIFI, **options):
        core = OfdmCoreModel(config) if request.param == "fixed" else None
        return find_packets(samples, config, core=core, **options)

    return run


def turned(samples, cfo):
    return samples * np.exp(2j * np.pi * cfo * np.arange(samples.shape[-1]))


def noise(length, level=1.0, seed=0):
    return level * complex_normal(np.random.default_rng(seed), (length,))


@pytest.mark.parametrize(
    "scenario",
    [
        {"cfo": 600e3 / RATE},
        {"cfo": -600e3 / RATE},
        {"gap": 0, "level_range_db": 30},
        {"gap": 0, "payload": 0},
    ],
    ids=str,
)
def test_every_packet_is_acquired_at_ten_decibels(receive, scenario):
    drawn = WIFI.replace(scenario=OfdmScenario(**scenario)).draw(150, 10)
    found = receive(drawn.samples)
    assert found.start == pytest.approx(drawn.start, abs=8)
    assert found.cfo == pytest.approx(drawn.cfo, abs=10e3 / RATE)
    assert not found.status.any() and np.median(found.snr_db) == pytest.approx(10, abs=0.7)


def test_zero_offset_has_no_bias(receive):
    cfo = receive(WIFI.replace(scenario=OfdmScenario(cfo=0)).draw(600, 30).samples).cfo
    assert abs(cfo.mean()) < 3 * cfo.std() / np.sqrt(len(cfo))


@pytest.mark.parametrize("level", [1e-12, 1, 1e12])
def test_a_bare_preamble_under_dc_is_a_packet_at_any_level(receive, level):
    found = receive(level * (turned(PREAMBLE, 0.02) + 3 - 2j))
    assert (found.start.tolist(), found.status.tolist()) == ([0], [0])
    assert found.cfo == pytest.approx(0.02, abs=1e-6)


def test_cut_preambles_are_flagged(receive):
    found = receive(np.concatenate([PREAMBLE[50:], noise(300), PREAMBLE[:300]]))
    assert found.start.tolist() == [-50, 570]
    assert found.status.tolist() == [Status.BAD_FRAMING] * 2


def test_a_spike_does_not_set_the_level_and_nan_is_flagged(receive):
    samples = np.concatenate([[1e9], noise(99, 0.01), PREAMBLE, PREAMBLE])
    samples[620] = np.nan
    found = receive(samples)
    assert (found.start.tolist(), found.status.tolist()) == ([100, 420], [0, Status.NOT_FINITE])


@pytest.mark.parametrize("level", [0, 0.03, 3])
def test_three_short_symbols_are_enough(receive, level):
    drawn = ROBUST.replace(scenario=OfdmScenario(cfo_share=0.8)).draw(60, 20)
    samples = drawn.samples[0].copy()
    samples[drawn.start[:, None] + np.arange(112)] = noise(60 * 112, level).reshape(60, 112)
    found = receive(samples, ROBUST, tune=False)
    assert found.start == pytest.approx(drawn.start, abs=8)
    assert found.cfo == pytest.approx(drawn.cfo, abs=3e3 / RATE)
    assert not len(receive(samples, WIFI, tune=False))


def test_the_core_flags_every_folded_offset_if_it_checks(receive):
    sent = np.convolve(np.pad(PREAMBLE, 100), [1, 0, 0.5j])
    samples = np.concatenate([turned(sent, 0.002 + k / 16) for k in range(16)])
    samples += noise(len(samples), 0.05)
    assert receive(samples, ROBUST, tune=False).status.tolist() == [0] + [Status.MISFIT] * 15
    assert receive(samples, WIFI, tune=False).status.tolist() == [0] * 16


@pytest.mark.parametrize("config", [WIFI, ROBUST], ids=lambda each: each.name)
def test_high_throughput_fields_give_no_second_packet(receive, config):
    rng, packets = np.random.default_rng(0), []
    for count in np.resize([1, 2, 4], 90):
        fields = [
            PREAMBLE,
            complex_normal(rng, (240,)),
            PREAMBLE[:80],
            *[PREAMBLE[176:256]] * count,
        ]
        sent = np.concatenate([*fields, complex_normal(rng, (400 - 80 * count,))])
        packets.append(np.convolve(sent, exponential_channel(rng))[:1040])
    found = receive(turned(np.concatenate(packets), 0.004) + noise(90 * 1040, 0.01), config)
    assert found.start == pytest.approx(1040 * np.arange(90), abs=8)


@pytest.mark.parametrize(
    ("level", "carrier", "cycles"), [(1, 0, 0), (0, 1, 0), (0, 1, 0.0625), (1, 1.4, 0.211)]
)
def test_noise_dc_and_carriers_give_no_packet(receive, level, carrier, cycles):
    samples = noise(200_000, level) + turned(np.full(200_000, carrier), cycles)
    assert not len(receive(samples, ROBUST))


def test_weights_shut_out_a_jammed_antenna_and_a_dead_one(receive):
    config = WIFI.replace(antennas=3, scenario=OfdmScenario(noise_db=(45,)))
    drawn = config.draw(20, 30)
    samples = drawn.samples * [[1], [1e-3], [0]]
    found = receive(samples, config)
    assert found.cfo == pytest.approx(drawn.cfo, abs=1e3 / RATE)
    assert found.weights[1] == 1 and found.weights[2] == 0
    assert not len(find_packets(samples, config, weights="equal"))


@pytest.mark.parametrize(
    "preamble",
    [
        Preamble.repeated(16, 4),
        Preamble.repeated(20, 40),
        Preamble.repeated(64, 2),
        Preamble.wifi(2),
        Preamble(fields=(Field(start=0, length=120, period=24, inverted=True),)),
    ],
    ids=lambda each: f"{each.fields[0].period}-{each.length}",
)
@pytest.mark.parametrize("method", ["yu-su", "moose"])
def test_other_preambles(receive, preamble, method):
    scenario = OfdmScenario(paths=0, cfo_share=0.9, gap=preamble.length)
    config = OfdmConfig(preamble=preamble, method=method, scenario=scenario)
    drawn = config.draw(20, 25)
    found = receive(drawn.samples, config)
    assert found.start == pytest.approx(drawn.start, abs=8)
    assert found.cfo == pytest.approx(drawn.cfo, abs=0.02 * preamble.cfo_range)


def test_the_corrected_stream_is_what_was_sent(receive):
    sent = np.concatenate([PREAMBLE, np.tile(PREAMBLE[192:256], 20)])
    samples, pieces = np.concatenate([turned(sent, 0.001), turned(sent, -0.01)]) + 0.5, []
    receive(samples, corrected=pieces.append)
    error = np.concatenate(pieces, axis=1)[0] - np.tile(sent, 2)
    assert np.abs(error).max() < 0.05


def test_em_gives_the_impulse_response(receive):
    taps = np.array([0.3j, 1, 0, -0.4, 0.1 + 0.1j])
    samples = turned(np.convolve(np.pad(PREAMBLE, (49, 50)), taps), 0.013) + 2
    found = receive(samples, impulse_response=True)
    expected = np.zeros(16, complex)
    expected[-found.first_tap - 1 :][:5] = taps * np.exp(2j * np.pi * 0.013 * 50)
    assert found.start.tolist() == [50] and found.cfo == pytest.approx(0.013, abs=1e-7)
    assert found.impulse_response[0, 0] == pytest.approx(expected, abs=2e-3)


def test_each_frame_is_a_stream_of_its_own(receive):
    found = receive(np.stack([np.pad(PREAMBLE, (k, 90 - k))[None] for k in (70, 5)]))
    assert (found.frame.tolist(), found.start.tolist()) == ([0, 1], [70, 5])


def test_starts_are_unwrapped_beyond_32_bits():
    records = np.zeros(2, PACKET)
    records["start"] = 2**32 - 100, 50
    assert decode_packets(records, 2**33)["start"].tolist() == [2**33 - 100, 2**33 + 50]


@pytest.mark.parametrize(
    ("name", "shape", "options", "message"),
    [
        ("wifi", (2, 400), {}, "antennas = 2"),
        ("wifi", (0,), {}, "samples must be"),
        ("wifi", (400,), {"starts": [0]}, "external"),
        ("yu-su-4x16", (2, 400), {}, "external"),
        ("yu-su-4x16", (2, 400), {"starts": [0, 10]}, "64 samples apart"),
        ("yu-su-4x16", (2, 400), {"starts": [400]}, "within"),
        ("yu-su-4x16", (2, 400), {"starts": [0], "impulse_response": True}, "preamble's samples"),
    ],
)
def test_bad_arguments_are_refused(name, shape, options, message):
    with pytest.raises(InputError, match=message):
        find_packets(np.ones(shape), preset(name), **options)
