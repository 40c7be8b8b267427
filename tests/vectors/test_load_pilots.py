"""Tests of pilots from files and waveforms together, in Python, in TOML and in the commands."""

from pathlib import Path

import numpy as np
import pytest

from sagesync.model import InputError, waveform
from sagesync.model.waveforms.catalogue import KINDS
from sagesync.vectors import load_config, load_pilots, save_config

OWN = 1j ** np.random.default_rng(0).integers(0, 4, 100)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """``own.npy`` and a recording in which it arrives at 20 kHz, beside a Gold code at -10 kHz."""
    monkeypatch.chdir(tmp_path)
    np.save("own.npy", OWN)
    turn = np.exp(2j * np.pi * np.arange(400) / 200)
    y = np.pad(OWN, (0, 300)) * turn**2 + np.pad(waveform("gold:6:1:sps=2")[0], (0, 274)) / turn
    y += np.random.default_rng(1).normal(0, 0.01, (400, 2)) @ [1, 1j]
    y.astype("<c8").tofile("y_2Msps.cf32")


def test_files_and_waveforms_mix_and_a_file_wins_over_a_name():
    pilots = load_pilots(["own.npy", "zc:139:25,29"])
    np.testing.assert_array_equal(pilots, [np.pad(OWN, (0, 39)), *waveform("zc:139:25,29")])
    Path("ble").mkdir()
    assert load_pilots("ble", "2M").shape == (1, 80)
    Path("wifi").write_bytes(Path("own.npy").read_bytes())
    np.testing.assert_array_equal(load_pilots("wifi", "20M"), [OWN])


@pytest.mark.parametrize("text", ["10100111\n", "1010 0x7", "\n".join("10100111")])
def test_bits_come_from_a_text(text):
    Path("bits.txt").write_text(text)
    np.testing.assert_array_equal(load_pilots("gfsk:bits.txt:sps=4"), waveform("gfsk:0xA7:sps=4"))


def test_the_pilot_rate_is_that_of_files_and_of_sequences_without_one():
    pilots = load_pilots(["own.npy", "mls:5", "rrc:own.npy", "ble"], "2M", pilot_rate="1M")
    np.testing.assert_allclose(pilots[0, :200:2], OWN, atol=1e-9)
    np.testing.assert_array_equal(pilots[1, :62], waveform("mls:5:sps=2")[0])
    np.testing.assert_array_equal(pilots[2:3], waveform("rrc:sps=2", symbols=OWN))
    with pytest.raises(InputError, match="have their own rate"):
        load_pilots("ble", "2M", pilot_rate="1M")


@pytest.mark.parametrize(
    ("sources", "cause"),
    [
        ("zadof-chu:139:25", "neither a file nor a waveform; did you mean zadoff-chu"),
        ("ble.npy", "cannot read ble.npy"),
        (["zc:139:1-40", "zc:139:41-80"], "limit of 64 transmitters"),
        ([], "no pilots"),
    ],
)
def test_bad_sources_are_refused(sources, cause):
    with pytest.raises(InputError, match=cause):
        load_pilots(sources)


def test_a_configuration_names_waveforms_and_files_beside_itself():
    Path("in").mkdir()
    Path("in/c.toml").write_text('sample_rate = "4M"\npilots = ["ble", "../own.npy"]')
    config = load_config("in/c.toml")
    np.testing.assert_array_equal(config.pilots, load_pilots(["ble", "own.npy"], 4e6))
    assert load_config(save_config(config, "saved.toml")) == config
    for text, cause in {"ble": "sample_rate", "hadamrd": "did you mean 'hadamard'"}.items():
        Path("c.toml").write_text(f'pilots = "{text}"')
        with pytest.raises(InputError, match=cause):
            load_config("c.toml")


@pytest.mark.parametrize(
    "words",
    [
        "y_2Msps.cf32 --pilots own.npy gold:6:1:rate=1M",
        "--pilots own.npy gold:6:1:rate=1M y_2Msps.cf32",
        "--pilots own.npy y_2Msps.cf32 --pilots gold:6:1:rate=1M",
        "--pilots own.npy --pilots gold:6:1:sps=2 --pilot-rate 2M y_2Msps.cf32",
    ],
)
def test_estimate_takes_several_pilots_and_the_recording_in_any_order(sagesync, words):
    ran = sagesync("estimate", *words.split(), "--json")
    assert ran.json["cfo_hz"][0][0] == pytest.approx([20e3, -10e3], abs=50) and not ran.err


def test_estimate_warns_of_its_pilots_and_needs_its_recording(sagesync):
    np.save("bits.npy", (OWN.real > 0.5).astype(float))
    ran = sagesync("estimate", "y_2Msps.cf32", "--pilots", "zc:100:1", "bits.npy")
    assert "one sample looks like 20 kHz" in ran.err and "pilot 1 holds only 0 and 1" in ran.err
    for words in (["own.npy"], ["own.npy", "ble"]):
        ran = sagesync("estimate", "--pilots", *words)
        assert ran.status == 2 and "give the recording" in ran.err


def test_the_pilots_command_writes_waveforms_and_warns(sagesync):
    ran = sagesync("pilots", "zc:139:1", "lte:7", "--rate", "3.84M", "--output", "p.npy", "--json")
    np.testing.assert_array_equal(np.load("p.npy"), load_pilots(["zc:139:1", "lte:7"], 3.84e6))
    assert (ran.json["transmitters"], ran.json["length"]) == (2, 548)
    assert "one sample looks like 27.6 kHz" in ran.err
    assert "only 3.84 Hz" in sagesync("pilots", "mls:5", "--rate", 3.84, "--output", "p.npy").err


@pytest.mark.parametrize("flag", ["--list", "--help"])
def test_the_pilots_command_lists_every_form(sagesync, flag):
    ran = sagesync("pilots", flag)
    assert ran.status == 0 and all(kind.form in ran.out for kind in KINDS)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("ble --rate 2M", "give --output"),
        ("--length 32 --output p.npy", "both --transmitters and --length"),
        ("mls:5 --transmitters 2 --output p.npy", "design pilots"),
        ("rrc:own.npy:sps=2 --output own.npy", "overwrite an input"),
        ("own.npy --pilot-rate 1M --output p.npy", "give --rate"),
    ],
)
def test_the_pilots_command_refuses_and_writes_nothing(sagesync, words, cause):
    ran = sagesync("pilots", *words.split())
    assert ran.status == 2 and cause in ran.err and not Path("p.npy").exists()
    np.testing.assert_array_equal(np.load("own.npy"), OWN)
