import argparse
import shlex

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sagesync.cli.commands.simulate import snr_list
from sagesync.model import preset
from sagesync.model.sage.timing import untuned_notice
from sagesync.study import read_report
from sagesync.study.sage.adapter import SageStudy
from sagesync.study.wordlength import search
from sagesync.vectors import load_config, save_config


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("20", [20]),
        ("-5:5:5", [-5, 0, 5]),
        ("0:12", [0, 5, 10]),
        ("10:0:-10", [10, 0]),
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("-3,0:10:10,7.5", [-3, 0, 10, 7.5]),
    ],
)
def test_snr_lists(text, values):
    assert snr_list(text) == values


@pytest.mark.parametrize("text", ["", "a", "1,", "0:10:0", "10:0:5", "1:2:3:4", "nan", "0:1:1e-9"])
def test_bad_snr_lists(text):
    with pytest.raises(argparse.ArgumentTypeError):
        snr_list(text)


@given(st.integers(-50, 50), st.integers(1, 30), st.integers(1, 99))
def test_a_range_in_tenths_keeps_its_end(first, count, step):
    values = snr_list(f"{first / 10}:{(first + count * step) / 10}:{step / 10}")
    assert values == [(first + index * step) / 10 for index in range(count + 1)]


def test_simulate_writes_a_report_of_a_users_scenario(sagesync, tmp_path):
    config = tmp_path / "mine.toml"
    config.write_text("transmitters = 2\nlength = 24\n[scenario]\nadc_bits = 8\n")
    flags = shlex.split("--snr -5:5:10 --snr 30 --frames 20 --engine fixed --workers 1 --json")
    ran = sagesync("simulate", config, *flags, "--out", tmp_path / "out")
    assert ran.status == 0
    assert [row["snr_db"] for row in ran.json["results"]] == [-5, 5, 30]
    report = read_report(tmp_path / "out")
    assert report.table("results").rows == ran.json["results"]
    assert report.data["config"]["scenario"]["adc_bits"] == 8
    for name in ("report.html", "results.csv", "mse.png", "loss.png", "sweeps.csv"):
        assert (tmp_path / "out" / name).stat().st_size


def test_wordlength_prints_the_promised_keys(sagesync, tmp_path, monkeypatch):
    monkeypatch.setattr(search, "_FRONT_POINTS", 1)
    flags = shlex.split("--max-loss 1 --snr 20 --frames 64 --workers 1 --json")
    ran = sagesync("wordlength", "paper-2x1", *flags, "--out", tmp_path)
    formats = load_config(ran.json["config"]).formats
    assert ran.status == 0 and ran.json["loss_db"] <= 1
    assert sum(each.width for each in formats.values()) == ran.json["total_bits"]
    assert ran.json["total_bits"] < ran.json["uniform_total_bits"]


def test_an_impossible_budget_is_a_failed_check(sagesync, tmp_path):
    flags = shlex.split("--max-loss 1e-6 --snr 40 --frames 64 --workers 1")
    ran = sagesync("wordlength", "paper-2x1", *flags, "--out", tmp_path)
    assert ran.status == 1 and "no formats" in ran.err
    assert not (tmp_path / "wordlength.toml").exists()


def test_wordlength_will_not_write_over_its_input(sagesync, tmp_path):
    path = save_config(preset("paper-2x1"), tmp_path / "wordlength.toml")
    ran = sagesync("wordlength", path, "--out", tmp_path)
    assert ran.status == 2 and "overwrite" in ran.err


def test_demo_runs_three_engines_and_saves_a_plot(sagesync, tmp_path):
    ran = sagesync("demo", "--out", tmp_path, "--json")
    assert ran.status == 0
    assert {row["engine"] for row in ran.json["results"]} == {"float", "fixed", "rtl"}
    assert all(abs(r["cfo_excess_db"]) < 0.6 for r in ran.json["results"] if r["snr_db"] >= 10)
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")


def test_demo_fails_if_the_rtl_differs(sagesync, tmp_path, monkeypatch):
    sound = SageStudy.errors

    def one_bit_short(self, drawn, engine, method):
        if engine == "rtl":
            self, engine = SageStudy(self.config.with_formats({"channel": {"width": 17}})), "fixed"
        return sound(self, drawn, engine, method)

    monkeypatch.setattr(SageStudy, "errors", one_bit_short)
    ran = sagesync("demo", "--out", tmp_path)
    assert ran.status == 1 and "DIFFER" in ran.out


def test_tune_writes_a_configuration_that_verilog_does_not_call_untuned(sagesync, tmp_path):
    given = save_config(preset("fading-2x1").replace(max_sweeps=64), tmp_path / "given.toml")
    flags = (
        "--snr",
        30,
        "--frames",
        100,
        "--max-excess",
        2,
        "--max-outliers",
        0.05,
        "--workers",
        1,
    )
    ran = sagesync("tune", given, *flags, "--out", tmp_path, "--json").json
    assert ran["latency_cycles"] < 1000
    assert untuned_notice(load_config(ran["config"])) is None
    assert "looks untuned" in sagesync("verilog", given, "--out", tmp_path / "rtl").err
