"""The waveforms' samples, against other ways of making them and against real recordings."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from sagesync.model import waveform

NAMES = [
    *("zadoff-chu:63:25:rate=1M", "m-sequence:5:rate=1M:rolloff=0.2", "gold:5:3:rate=1M"),
    *("gps-l1ca:7", "lte-sync:11", "lte-pss:1", "nr-pss:1", "ble:phy=2M", "802.15.4", "802.11a"),
    *("lora:5:500k", "rrc:1,-1,1j,3:1M", "gfsk:0xA7:1M"),
]


def likeness(a, b):
    return abs(np.vdot(a, b)) / np.linalg.norm(a) / np.linalg.norm(b)


def frequency(samples):
    return np.angle(samples[1:] * samples[:-1].conj()) / (2 * np.pi)


@pytest.mark.parametrize("name", NAMES)
def test_two_odd_rates_sample_the_same_signal(name):
    slow, fast = waveform(name, 17.0003e6)[0], waveform(name, 3 * 17.0003e6)[0]
    np.testing.assert_allclose(slow, fast[::3], atol=1e-7)


def test_chips_are_held_at_any_rate():
    chips = waveform("gps-l1ca:1", 1.023e6)[0]
    np.testing.assert_array_equal(chips[:4], [-1, -1, 1, 1])
    np.testing.assert_array_equal(waveform("gps-l1ca:1", 3.069e6)[0], chips.repeat(3))
    held = chips[np.arange(4096) * 1023 // 2048 % 1023]
    np.testing.assert_array_equal(waveform("gps-l1ca:1:repeat=2", "2.048M")[0], held)


def test_an_oversampled_zadoff_chu_sequence_stays_in_its_band():
    chips, fine = waveform("zc:139:25")[0], waveform("zc:139:25:sps=4")[0]
    np.testing.assert_allclose(fine[::4], chips, atol=1e-9)
    assert np.abs(np.fft.fft(fine)[70:-69]).max() < 1e-7
    np.testing.assert_array_equal(waveform("zc:139:25:shift=13")[0], np.roll(chips, -13))


def test_the_root_raised_cosine_has_its_spectrum():
    # The pulse's 0/0 points, at a quarter symbol over the roll-off, fall on samples here.
    pulse = waveform("rrc:sps=4:rolloff=0.25:span=64", symbols=[2])[0] / 2
    f = np.abs(np.fft.fftfreq(1024, 1 / 4))
    wanted = np.cos(np.pi / 2 * np.clip((f - 0.375) / 0.25, 0, 1))
    assert len(pulse) == 257 and np.argmax(pulse) == 128
    np.testing.assert_allclose(np.abs(np.fft.fft(pulse, 1024)) / 4, wanted, atol=0.02)


def test_shaped_bits_come_back_through_a_matched_filter():
    sent = waveform("rrc:0x1B:sps=2:modulation=qpsk")[0]
    taps = waveform("rrc:sps=2", symbols=[2])[0] / 4
    wanted = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / np.sqrt(2)
    np.testing.assert_allclose(np.convolve(sent, taps)[24:32:2], wanted, atol=5e-3)


@pytest.mark.parametrize(
    ("name", "bits", "bt", "index"),
    [
        ("ble", "01010101" + "01101011011111011001000101110001", 0.5, 0.5),
        ("ble:0x00000001:2M", "10" * 8 + "1" + "0" * 31, 0.5, 0.5),
        ("gfsk:0xA7C1:1M:0.3:index=0.32", "1010011111000001", 0.3, 0.32),
    ],
)
def test_gaussian_fsk_is_filtered_frequency(name, bits, bt, index):
    steps = 50 if "2M" in name else 100
    levels = np.repeat([2.0 * int(bit) - 1 for bit in bits], steps)
    sigma = steps * np.sqrt(np.log(2)) / (2 * np.pi * bt)
    wanted = gaussian_filter1d(levels, sigma, mode="constant")[:-1] * index / 2
    np.testing.assert_allclose(frequency(waveform(name, 100e6)[0]) * steps, wanted, atol=5e-4)


def test_802_15_4_has_even_chips_on_i_and_odd_ones_on_q():
    samples = waveform("802.15.4", 2e6)[0]
    peaks = np.where(np.arange(1, 320) % 2, samples[1:].real, samples[1:].imag)
    chips = "".join("01"[int(peak > 0.999)] for peak in peaks)
    assert chips[:256] == 8 * "11011001110000110101001000101110"
    assert chips[256:288] == "10011100001101010010001011101101"
    np.testing.assert_allclose(np.abs(waveform("802.15.4:sfd=no", 7e6)[0, 4:]), np.ones(892))


def test_802_11a_has_the_samples_of_the_standards_example():
    samples = waveform("802.11a", 20e6)[0] * np.sqrt(52) / 64
    short = [0.046 + 0.046j, -0.132 + 0.002j, -0.013 - 0.079j, 0.143 - 0.013j, 0.092]
    long = [0.156, -0.005 - 0.120j, 0.040 - 0.111j, 0.097 + 0.083j]
    assert len(samples) == 320
    np.testing.assert_allclose(samples[np.r_[16:21, 192:196]], short + long, atol=1e-3)
    np.testing.assert_array_equal(waveform("802.11p", 12.5e6), waveform("802.11a", 25e6))


def test_lora_dechirps_to_its_sync_word():
    samples = waveform("lora:7:125k:sync=0x34", 125e3)[0]
    n = np.arange(128)
    up = np.exp(2j * np.pi * (n**2 / 256 - n / 2))
    spectra = np.abs(np.fft.fft(samples[:1280].reshape(10, 128) * up.conj()))
    assert spectra.argmax(axis=1).tolist() == [0] * 8 + [24, 32]
    np.testing.assert_allclose(samples[1280:], np.tile(up.conj(), 3)[:288], atol=1e-9)
    assert np.abs(frequency(waveform("lora:7", 1e6)[0])).max() < 62.5e3 / 1e6
    assert not waveform("lora:7:sync=unknown", 125e3)[0, 1024:1280].any()


def test_cellular_symbols_have_their_prefixes_and_subcarriers():
    lte = waveform("lte-sync:301", 1.92e6)[0].reshape(2, 137)
    np.testing.assert_allclose(lte[:, :9], lte[:, -9:], atol=1e-9)
    used = np.abs(np.fft.fft(lte[:, 9:])) > 1e-6
    assert all(np.flatnonzero(row).tolist() == [*range(1, 32), *range(97, 128)] for row in used)
    nr = waveform("nr-pss:0:15k", 3.84e6)[0]
    used = np.abs(np.fft.fft(nr[18:])) > 1e-6
    assert len(nr) == 274 and np.flatnonzero(used).tolist() == [*range(63), *range(192, 256)]


@pytest.mark.parametrize(
    ("name", "rate", "file"), [("lte-sync:301", 19.2e6, "lte_301"), ("nr-pss:2", 46.08e6, "nr_pss")]
)
def test_cellular_waveforms_equal_those_made_for_the_recordings(recordings, name, rate, file):
    wanted = np.load(recordings / "cellular" / f"{file}.npy")
    np.testing.assert_allclose(waveform(name, rate), wanted, atol=1e-6)


def test_both_transmitters_of_a_collision_are_found_by_name(sagesync, recordings):
    file = recordings / "collision/ble_802154.cf32"
    ran = sagesync(
        "estimate", file, "--rate", "10M", "--pilots", "ble:0x12345678", "802.15.4",
        "--start", 2150, "--max-delay", 3000, "--cfo-range", "100k", "--json",
    )  # fmt: skip
    cfo, std, delay = (np.ravel(ran.json[key]) for key in ("cfo_hz", "cfo_std", "delay"))
    assert ran.json["link_status"] == [[[0, 0]]]
    assert (np.abs(cfo - [8531, 27127]) < 4e7 * std).all()
    assert 2150 + delay[1] == pytest.approx(4893, abs=1)
    # Nothing else is on the air during the access address, so it must explain all of the signal.
    address = np.fromfile(file, "<c8")[2150 + round(delay[0]) :][:400]
    turned = waveform("ble:0x12345678", 10e6)[0] * np.exp(2j * np.pi * 8531e-7 * np.arange(400))
    assert likeness(address, turned) > 0.98
