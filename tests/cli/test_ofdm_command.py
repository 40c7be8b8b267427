import numpy as np
import pytest

from sagesync.model import Status
from sagesync.model.ofdm import OfdmConfig, OfdmScenario, Preamble, preset
from sagesync.vectors import open_recording, read_vectors
from sagesync.vectors.ofdm.captures import Burst, wifi_capture

WIFI = preset("wifi")


@pytest.fixture
def drawn(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    drawn = WIFI.replace(antennas=2, scenario=OfdmScenario(paths=0)).draw(3, 30)
    np.save("two.npy", drawn.samples)
    drawn.samples[0].astype("<c8").tofile("one.cf32")
    return drawn


def column(ran, key):
    assert ran.status == 0, ran.err
    return [packet[key] for packet in ran.json["packets"]]


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("file", ["one.cf32", "two.npy"])
def test_packets_are_listed(sagesync, drawn, file, engine):
    ran = sagesync("ofdm", file, "--rate", "20e6", "--engine", engine, "--json")
    assert list(ran.json["packets"][0]) == ["start", "cfo", "cfo_hz", "snr_db", "status"]
    assert column(ran, "start") == drawn.start.tolist()
    assert column(ran, "cfo_hz") == pytest.approx(drawn.cfo * 20e6, abs=1e3)


def test_the_table_asks_for_a_rate_and_em_adds_taps(sagesync, drawn):
    assert "Give --rate" in sagesync("ofdm", "one.cf32").out
    assert " 0:0" in sagesync("ofdm", "one.cf32", "--method", "em").out
    ran = sagesync("ofdm", "two.npy", "--method", "em", "--json")
    assert np.shape(column(ran, "impulse_response")) == (3, 2, 16, 2)


@pytest.mark.parametrize(("out", "flags"), [
    ("c.npy", []), ("c.sigmf-meta", []), ("c.cf32", ["--antennas", 2]),
])  # fmt: skip
def test_the_corrected_recording_has_no_offset_left(sagesync, drawn, out, flags):
    assert sagesync("ofdm", "two.npy", "--engine", "fixed", "--corrected", out).status == 0
    ran = sagesync("ofdm", out, *flags, "--json")
    assert column(ran, "start") == drawn.start.tolist()
    assert column(ran, "cfo") == pytest.approx([0, 0, 0], abs=2e-5)
    written = open_recording(out, antennas=2 if flags else None).read()
    assert np.abs(written) == pytest.approx(np.abs(drawn.samples), abs=0.2)


@pytest.mark.parametrize(
    "flags",
    [
        ["--preamble", "802.11a"],
        ["--preamble", "p.npy"],
        ["--period", 16, "--repetitions", 10],
        ["--start", "160,800,1440"],
        ["--config", "wifi-lite", "--engine", "fixed", "--method", "moose"],
    ],
)
def test_ways_to_describe_the_preamble(sagesync, drawn, flags):
    np.save("p.npy", WIFI.preamble.waveform)
    ran = sagesync("ofdm", "one.cf32", *flags, "--json")
    assert column(ran, "start") == pytest.approx(drawn.start, abs=4)
    assert column(ran, "cfo") == pytest.approx(drawn.cfo, abs=5e-5)


@pytest.mark.parametrize("oversampling", [1, 2])
def test_a_faster_recording_is_read_as_it_turns_out_to_be(sagesync, tmp_path, oversampling):
    drawn = OfdmConfig(preamble=Preamble.wifi(oversampling)).draw(2, 25)
    np.save(tmp_path / "fast.npy", drawn.samples)
    ran = sagesync("ofdm", tmp_path / "fast.npy", "--rate", "40M", "--json")
    assert column(ran, "cfo_hz") == pytest.approx(drawn.cfo * 40e6, abs=3e3)


@pytest.mark.parametrize(
    ("rate", "width", "flags"),
    [
        (30.72e6, 20e6, []),
        (40_000_002, 20e6, ["--config", "wifi-lite", "--engine", "fixed"]),
        (25e6, 10e6, ["--preamble", "802.11p"]),
        (10e6, 10e6, []),
        (10e6, 10e6, ["--preamble", "802.11a"]),
        (12e6, 5e6, ["--bandwidth", "5M", "--start", "500,3000"]),
    ],
)
def test_any_rate_from_the_channels_width_up(sagesync, tmp_path, rate, width, flags):
    bursts, rng = [Burst(500, 30e3 / rate), Burst(3000, -1.4e6 / rate)], np.random.default_rng(0)
    samples = wifi_capture(bursts, oversampling=rate / width, samples=5000, snr_db=25, rng=rng)
    np.save(tmp_path / "c.npy", samples)
    ran = sagesync("ofdm", tmp_path / "c.npy", "--rate", rate, *flags, "--json")
    assert (column(ran, "start"), column(ran, "status")) == ([500, 3000], [0, 0])
    assert column(ran, "cfo_hz") == pytest.approx([30e3, -1.4e6], abs=1.5e3)


def test_without_a_waveform_the_range_is_stated(sagesync, drawn):
    flags = ["ofdm", "one.cf32", "--rate", "20M", "--period", 16, "--repetitions", 10]
    assert "±625 kHz" in sagesync(*flags).out
    assert sagesync(*flags, "--json").json["cfo_range"] == 1 / 32


@pytest.mark.parametrize("flags", [[], ["--preamble", "802.11a"]])
def test_ten_megasamples_without_a_narrow_channel_are_refused(sagesync, drawn, flags):
    np.save("half.npy", drawn.samples[0, :150])
    ran = sagesync("ofdm", "half.npy", "--rate", "10M", *flags)
    assert ran.status == 2 and "802.11p" in ran.err


def test_a_preamble_that_cannot_be_detected_is_refused(sagesync, drawn):
    short = WIFI.preamble.waveform[:160]
    np.save("p.npy", np.concatenate([short, -short]))
    ran = sagesync("ofdm", "one.cf32", "--preamble", "p.npy")
    assert ran.status == 2 and "--start" in ran.err


def test_a_recording_that_clipped_is_flagged(sagesync, drawn):
    np.clip(drawn.samples[0].view(float) * 120, -128, 127).astype("i1").tofile("loud.ci8")
    assert column(sagesync("ofdm", "loud.ci8", "--json"), "status") == [Status.SATURATED] * 3


def test_no_packet_is_a_warning_and_not_a_failure(sagesync, drawn):
    np.save("quiet.npy", drawn.samples[0, :150])
    ran = sagesync("ofdm", "quiet.npy", "--json")
    assert column(ran, "start") == [] and "no packet" in ran.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--period", 16], "--repetitions"),
        (["--preamble", "802.11b"], "no file"),
        (["--config", "paper-2x1"], "main core"),
        (["--config", "yu-su-4x16"], "--start"),
        (["--rate", "15M"], "cannot hold a channel of 20 MHz"),
        (["--rate", "8M", "--preamble", "802.11p"], "cannot hold a channel of 10 MHz"),
        (["--rate", "12M", "--preamble", "802.11a", "--corrected", "c.npy"], "802.11p"),
        (["--bandwidth", "10M"], "--rate"),
        (["--weights", "1,2"], "one weight"),
        (["--corrected", "one.cf32"], "overwrite"),
        (["--corrected", "c.wav"], ".cf32"),
        (["--engine", "board"], "--port"),
        (["--period", 16, "--repetitions", 4, "--method", "em", "--corrected", "c.npy"], "em"),
    ],
)
def test_bad_usage_names_the_cure_and_writes_nothing(sagesync, drawn, tmp_path, flags, message):
    ran = sagesync("ofdm", "one.cf32", *flags)
    assert ran.status == 2 and message in ran.err
    assert sorted(each.name for each in tmp_path.iterdir()) == ["one.cf32", "two.npy"]


def test_vectors_and_simulate_serve_this_core(sagesync, tmp_path):
    assert sagesync("vectors", "wifi", "--out", tmp_path / "v").status == 0
    assert read_vectors(tmp_path / "v").manifest["hardware_digest"] == WIFI.hardware_digest
    flags = ["--snr", 20, "--frames", 500, "--engine", "fixed", "--workers", 1]
    ran = sagesync("simulate", "yu-su-4x16", *flags, "--out", tmp_path / "s")
    assert ran.status == 0 and "no outliers" in ran.out
