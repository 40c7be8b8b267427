"""Tests of hertz in ranges, configurations, exported files, reports and messages."""

import re
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sagesync import model
from sagesync.cosim import estimate_recording
from sagesync.hdl import export_core
from sagesync.model.ofdm import Preamble
from sagesync.model.util.hertz import as_cfo_range, format_hertz, parse_hertz
from sagesync.study import Runner, simulate
from sagesync.vectors import load_config, open_recording, save_config


@pytest.fixture
def toml(tmp_path, monkeypatch):
    """Writes ``c.toml`` in the working folder, and loads it."""
    monkeypatch.chdir(tmp_path)

    def load(text):
        (tmp_path / "c.toml").write_text(text)
        return load_config("c.toml")

    return load


@pytest.fixture
def link(toml):
    """``y.npy``, which has no rate, holds the pilot of ``p.npy`` at 0.01 cycles per sample."""
    rng = np.random.default_rng(0)
    pilot = 1j ** rng.integers(0, 4, 256)
    np.save("p.npy", pilot)
    np.save("y.npy", pilot * np.exp(0.02j * np.pi * np.arange(256)) + 1e-3 * rng.normal(size=256))


@pytest.mark.parametrize("text", ["20k", "20kHz", "20000Hz", "0.02M", "±20k", "+-20 kHz", "0.01"])
def test_a_range_is_in_hertz_when_it_has_a_unit_or_a_prefix(text):
    assert as_cfo_range(text, 2e6) == 0.01


@pytest.mark.parametrize(
    ("text", "rate", "cause"),
    [
        ("20k", None, "needs the sample rate"),
        ("20k", 30e3, "over half the sample rate of 30 kS/s$"),
        ("20k", 3.84, "did you mean 3.84M"),
        ("20e3", 1e6, "unless it has a unit or a prefix"),
        ("-5k", 1e6, "must be a number"),
        ("nan", 1e6, "must be a number"),
    ],
)
def test_a_bad_range_is_refused(text, rate, cause):
    with pytest.raises(model.InputError, match=cause):
        as_cfo_range(text, rate)


@given(st.floats(1e-3, 1e11))
def test_what_is_printed_can_be_typed(value):
    assert parse_hertz(format_hertz(value)) == pytest.approx(value, rel=5e-3)


def test_rounding_may_raise_the_prefix():
    assert [format_hertz(x) for x in (27625.9, 999.7, -500)] == ["27.6 kHz", "1 kHz", "-500 Hz"]


@pytest.mark.parametrize("name", ["paper-2x1", "wifi"])
def test_a_sample_rate_is_saved_and_changes_no_hardware(toml, name):
    plain, rated = load_config(name), toml(f'preset = "{name}"\nsample_rate = "30.72M"')
    assert "sample_rate" not in plain.to_dict()
    assert rated.to_dict() == plain.to_dict() | {"sample_rate": 30.72e6}
    assert rated.hardware_digest == plain.hardware_digest
    assert load_config(save_config(rated, "saved.toml")) == rated
    with pytest.raises(model.InputError, match="sample_rate"):
        toml(f'preset = "{name}"\nsample_rate = -1')


def test_a_configuration_takes_its_range_in_hertz(toml):
    shape = "transmitters = 2\nlength = 16\n"
    rated = toml(shape + 'sample_rate = 2e6\ncfo_range = "20k"')
    assert rated.hardware_digest == toml(shape + "cfo_range = 0.01").hardware_digest
    assert rated.replace(cfo_range="500Hz").cfo_range == 2.5e-4
    with pytest.raises(model.InputError, match="give sample_rate"):
        toml(shape + 'cfo_range = "20k"')


def test_the_datasheet_and_the_header_show_hertz(tmp_path):
    config = model.preset("paper-2x1").replace(sample_rate=3.84e6)
    files = export_core(config, tmp_path)
    assert "| 3.84 MS/s | ±384 kHz |" in files["datasheet"].read_text()
    macros = dict(re.findall(r"#define SAGESYNC_(\w+_HZ) (\S+)", files["header"].read_text()))
    assert (macros["SAMPLE_RATE_HZ"], macros["OFFSET_RANGE_HZ"]) == ("3840000.0", "384000.0")
    assert float(macros["OFFSET_STEP_HZ"]) == 3.84e6 / 2 ** config.formats["offset"].fraction


def test_a_report_shows_hertz():
    config = model.preset("paper-2x1").replace(sample_rate=3.84e6)
    with Runner(workers=1) as runner:
        report = simulate(config, snr_db=20, frames=8, runner=runner)
    (row,) = report.table("results").rows
    assert row["cfo_rms_hz"] == pytest.approx(3.84e6 * np.sqrt(row["cfo_mse"]))
    assert report.settings["cfo_range_hz"] == "±384 kHz"


def test_estimate_takes_and_advises_hertz(sagesync, link):
    command = ("estimate", "y.npy", "--pilots", "p.npy", "--json", "--cfo-range")
    ran = sagesync(*command, "30k", "--rate", "2M")
    assert ran.json["cfo_hz"][0][0][0] == pytest.approx(20e3, abs=5) and not ran.err
    assert "widen --cfo-range past 20 kHz" in sagesync(*command, "2k", "--rate", "2M").err
    assert "give --rate" in sagesync(*command, "30k").err
    found = estimate_recording(
        open_recording("y.npy", sample_rate=2e6), np.load("p.npy"), cfo_range="30k"
    )
    assert found.cfo.tolist() == ran.json["cfo"]


def test_a_recording_without_a_rate_takes_the_configurations(sagesync, toml, link):
    toml('pilots = "p.npy"\nsample_rate = "2M"')
    command = ("estimate", "y.npy", "--config", "c.toml", "--cfo-range", "50k", "--json")
    ran = sagesync(*command)
    assert ran.json["cfo_hz"][0][0][0] == pytest.approx(20e3, abs=5) and not ran.err
    ran = sagesync(*command, "--rate", "4M")
    assert ran.json["sample_rate"] == 4e6
    assert ran.err.count("is for 2 MS/s and the recording is at 4 MS/s") == 1


def test_so_does_a_recording_of_packets(sagesync, toml):
    toml('preset = "wifi"\nsample_rate = "20M"')
    packet = Preamble.wifi().waveform * np.exp(0.004j * np.pi * np.arange(320))
    np.save("y.npy", np.pad(packet, 500) + 1e-3 * np.random.default_rng(0).normal(size=1320))
    (found,) = sagesync("ofdm", "y.npy", "--config", "c.toml", "--json").json["packets"]
    assert found["cfo_hz"] == pytest.approx(40e3, abs=100)


def test_ambiguous_pilots_are_reported_in_hertz():
    with pytest.warns(model.AmbiguityWarning, match="differ by 1 MHz; .* well below 500 kHz"):
        model.warn_if_ambiguous(model.hadamard_pilots(2, 32), 0.5, 2e6)


def test_a_rate_that_lost_its_prefix_is_warned_of(link):
    with pytest.warns(model.SagesyncWarning, match=r"only 3\.84 Hz; did you mean 3\.84M"):
        estimate_recording(open_recording("y.npy", sample_rate=3.84), np.load("p.npy"))
    with warnings.catch_warnings(action="error"):
        estimate_recording(open_recording("y.npy", sample_rate=8e3), np.load("p.npy"))
