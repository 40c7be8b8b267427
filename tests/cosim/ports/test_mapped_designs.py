"""`verify` on estimators with ports of their own."""

import json
import math
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from sagesync.cosim import PortMap, Sources, verify
from sagesync.cosim.verify import schedule
from sagesync.cosim.verify.mapped import MappedTrial
from sagesync.model import Config
from sagesync.vectors import save_config

BRIEFLY = {"sim": "icarus", "case": "snr30"}


def statuses(result):
    return {check.name: check.status for check in result.checks}


def test_a_whole_run_judges_what_is_offered_beside_our_core(
    sagesync, config, estimators, map_file, tmp_path
):
    ran = sagesync(
        "verify", save_config(config, tmp_path / "config.toml"), "--rtl", estimators,
        "--top", "serial", "--port-map", map_file("serial"), "--snr", 25, "--out", tmp_path,
    )  # fmt: skip
    assert ran.status == 0, ran.out
    assert "gain and offset, on 2,000 frames at each of 25 dB" in ran.out
    assert "skipped case.tracking" in ran.out
    report = json.loads((tmp_path / "report.json").read_text())
    data, curves = report["data"], report["items"][0]["panels"][0]["curves"]
    assert [c["label"] for c in curves] == ["your design", "sagesync's core", "float", "bound"]
    assert (data["accuracy_verdict"], data["latency_cycles"]) == ("passed", 3)
    for row in data["accuracy"]:
        assert abs(row["loss_db"]) < 0.05
        assert row["core_excess_db"] == pytest.approx(row["float_excess_db"], abs=0.05)
    ran_and_passed = {check["name"] for check in data["checks"] if check["status"] == "passed"}
    assert {"bulk.interval", "bulk.resets", "bulk.stall", "cocotb.stall"} <= ran_and_passed


def test_a_wrong_scale_fails_with_advice(judge):
    result = judge("serial", '"radians"', '"cycles"', case="bulk.snr30.0")
    assert result.accuracy_verdict == "failed" and not result.passed
    factor = re.search(r"each offset is about (\S+) times the truth", result.failures[0].message)
    assert float(factor[1]) == pytest.approx(math.tau, rel=0.05)


def test_a_run_with_no_verdict_on_accuracy_does_not_pass(judge, monkeypatch):
    lost = dict.fromkeys(("offset", "gain"), np.full((100, 2), np.nan))
    monkeypatch.setattr(MappedTrial, "reference_errors", lambda _: lost)
    monkeypatch.setattr(schedule, "_MOST_TRIALS", 2)
    result = judge("serial")
    assert "accuracy cannot be judged" in result.failures[0].message


@pytest.mark.parametrize(
    ("top", "offered", "old", "new"),
    [
        ("serial", ["gain", "offset"], 'link = "who"', ""),
        ("parallel", ["offset"], "idle = 2", "idle = 3"),
        ("timed", ["gain", "offset"], "latency = 3", "latency = 2"),
        ("spaced", ["offset"], "frame_idle = 5", "frame_idle = 0"),
    ],
)
def test_each_style_matches_float_and_fails_with_a_wrong_map(judge, icarus, top, offered, old, new):
    result = judge(top, **BRIEFLY)
    assert result.passed, result.failures
    assert [row["quantity"] for row in result.accuracy] == offered
    assert all(abs(row["loss_db"]) < 0.2 and not row["outlier_rate"] for row in result.accuracy)
    assert ("results.gain" in statuses(result)) == ("gain" not in offered)
    assert not judge(top, old, new, **BRIEFLY).passed


def test_a_fault_is_told_in_the_designs_own_names_and_can_be_replayed(
    sagesync, config, estimators, map_file, icarus, tmp_path
):
    first = sagesync(
        "verify", save_config(config, tmp_path / "config.toml"), "--rtl", estimators,
        "--top", "serial", "--port-map", map_file("serial"), "--tie", "enable=0",
        "--sim", "icarus", "--patience", 100, "--out", tmp_path, "--json",
    )  # fmt: skip
    assert (first.status, first.json["accuracy_verdict"]) == (1, "skipped")
    again = sagesync(*shlex.split(first.json["replay"])[1:])
    assert "have stays low with 2 beats still expected" in again.out
    assert "Accuracy was not judged." in again.out


def test_a_run_without_accuracy_does_not_claim_it(judge, icarus):
    result = judge("spaced", sim="icarus", case="interval")
    assert (result.passed, result.interval_cycles) == (True, 21)
    assert "compared by framing alone" in result.summary()[-1]
    assert {statuses(result)[name] for name in ("case.resets", "case.stall")} == {"skipped"}


@pytest.mark.long
def test_a_result_that_outlives_a_reset_fails(judge, estimators):
    result = judge("serial", rtl=Sources([estimators], parameters={"FORGETS_RESET": 1}))
    assert statuses(result)["bulk.resets"] == "failed"
    assert {row["frames"] for row in result.accuracy} == {2000}


@pytest.mark.long
@pytest.mark.parametrize("top", ["parallel", "timed", "spaced"])
def test_each_style_passes_a_whole_run(judge, top):
    result = judge(top, snr_db=[15, 30])
    assert (result.passed, result.accuracy_verdict) == (True, "passed"), result.failures


@pytest.mark.parametrize(
    ("case", "frames"), [("snr30", 100), pytest.param(None, 2000, marks=pytest.mark.long)]
)
def test_vhdl_is_judged_in_ghdl(ghdl, tmp_path, case, frames):
    (tmp_path / "map.toml").write_text(
        """version = 1
        clock = "Clk"
        reset = "!reset_n"
        tie.MODE = 2
        samples = { valid = "Enable", i = "I", q = "Q" }
        results = { valid = "Done", edge = true, offset = { port = "Step", fraction = 22 } }"""
    )
    table = {"transmitters": 1, "length": 8, "pilots": "hadamard", "cfo_range": 0.03}
    config = Config.from_dict(table | {"scenario": {"channel": [1]}})
    sources = Sources([Path(__file__).with_name("slope.vhd")], parameters={"Length": 8, "Bits": 22})
    ports = PortMap.load(tmp_path / "map.toml")
    result = verify(config, rtl=sources, top="slope", ports=ports, snr_db=[30], case=case)
    assert (result.passed, result.simulator) == (True, "ghdl"), result.failures
    (row,) = result.accuracy
    assert (row["frames"], row["loss_db"]) == (frames, pytest.approx(0, abs=0.05))
