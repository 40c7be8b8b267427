import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

from sagesync import cosim, hdl, model
from sagesync.cosim.signoff.configurations import random_config
from sagesync.model.fixed import BLOCKS

PAPER = model.preset("paper-2x1")
PUBLISHED = model.Config.from_dict({"method": "sage-ecm"}, base=PAPER)
DIVIDER = ("verify", "paper-2x1", "--block", "divider")
SOURCE = Path(__file__).with_name("pipelined_divider.v")
THEIRS = (
    *DIVIDER, "--rtl", SOURCE, "--top", "pipelined_divider",
    *("--port=clk=clock", "--port=s0=num", "--port=pilot_energy=den", "--port=gain=h"),
)  # fmt: skip
QUICK = ("--sim", "icarus", "--interval", 1, "--patience", 40)
# A register in the middle of each block.
REGISTERS = {
    "correlator": "ramp",
    "newton": "slope",
    "divider": "divisor",
    "nco": "phase",
    "canceller": "weighted",
    "search": "butterfly_b",
}
UNCLOCKED_VHDL = """
library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;
entity quotient is port (
  s0_re, s0_im : in signed(23 downto 0); pilot_energy : in unsigned(21 downto 0);
  gain_re, gain_im : out signed(39 downto 0));
end;
architecture behaviour of quotient is
  signal energy : signed(22 downto 0);
begin
  energy <= signed('0' & pilot_energy) when pilot_energy > 0 else to_signed(1, 23);
  gain_re <= (s0_re & x"0000") / energy;
  gain_im <= (s0_im & x"0000") / energy;
end;
"""


def test_an_independent_divider_passes_bit_for_bit_at_its_own_latency(sagesync, icarus):
    ran = sagesync(*THEIRS, *QUICK, "--json")
    found = ran.json
    assert (ran.status, found["passed"], found["mismatches"]) == (0, True, 0)
    assert (found["latency_cycles"], found["interval_cycles"]) == (23, 1)
    assert found["histogram"]["gain_re"] == {"0": found["frames"]} and found["frames"] > 1500


def test_one_that_truncates_fails_unless_one_lsb_is_allowed(sagesync, icarus, tmp_path):
    truncating = (*THEIRS, *QUICK, "--parameter", "TRUNCATE=1")
    exact = sagesync(*truncating, "--out", tmp_path)
    assert exact.status == 1 and re.search(r"gain_re expected -?\d+, actual .*s0_re=", exact.out)
    assert (tmp_path / "histogram.png").exists() and "<failure" in (
        tmp_path / "junit.xml"
    ).read_text()
    allowed = sagesync(*truncating, "--tolerance", 1, "--json")
    assert allowed.status == 0 and set(allowed.json["histogram"]["gain_im"]) == {"-1", "0", "1"}
    skipped = {check["name"] for check in allowed.json["checks"] if check["status"] == "skipped"}
    assert "results.overflow" in skipped


@pytest.mark.long
def test_the_same_on_verilator_and_a_failure_replays_with_waves(sagesync, tmp_path):
    assert sagesync(*THEIRS, "--frames", 3000, "--json").json["frames"] >= 3000
    assert sagesync(*THEIRS, "-GTRUNCATE=1", "--tolerance", 1, "--interval", 1).status == 0
    failed = sagesync(*THEIRS, "--latency", 22, "--case", "scenario", "--out", tmp_path, "--json")
    again = sagesync(*shlex.split(failed.json["replay"])[1:], "--json")
    assert again.json["mismatches"] == failed.json["mismatches"] > 100
    assert "quotient" in Path(again.json["waves"]).read_text()


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("ghdl"), reason="GHDL is not installed")
def test_a_vhdl_block_with_wider_ports_and_no_clock(tmp_path):
    (tmp_path / "q.vhd").write_text(UNCLOCKED_VHDL)
    options = {"rtl": [tmp_path / "q.vhd"], "tolerance": 1, "patience": 20}
    ordinary = cosim.verify_block(PAPER, "divider", case="scenario", **options)
    assert ordinary.passed and (ordinary.latency_cycles, ordinary.simulator) == (0, "ghdl")
    assert not cosim.verify_block(PAPER, "divider", case="saturation", **options).passed


@pytest.mark.long
@pytest.mark.parametrize("sim", ["verilator", "icarus"])
@pytest.mark.parametrize(
    ("config", "block"),
    [*((PAPER, block) for block in BLOCKS), (PUBLISHED, "newton"), (PUBLISHED, "correlator")],
    ids=lambda each: getattr(each, "method", each),
)
def test_each_block_passes_and_fails_with_a_planted_fault(icarus, tmp_path, config, block, sim):
    result = cosim.verify_block(config, block, sim=sim)
    assert result.passed and {check.status for check in result.checks} == {"passed"}
    file = hdl.export_block(config, block, tmp_path)["verilog"]
    # Only a gross fault in the search moves its peak.
    fault = rf"\1 \2 ^ {65536 if block == 'search' else 16};"
    file.write_text(re.sub(rf"\b({REGISTERS[block]} <=) ([^;]+);", fault, file.read_text()))
    faulty = cosim.verify_block(config, block, sim=sim, rtl=[file], case="random")
    assert faulty.mismatches > 0 and not faulty.passed


@pytest.mark.long
def test_the_blocks_follow_random_formats(icarus):
    config = random_config(13, 0).replace(search="fft", search_block=1)
    for block in BLOCKS:
        assert cosim.verify_block(config, block, sim="icarus", case="random").passed, block


def test_ports_that_do_not_fit_are_all_named(sagesync, tmp_path):
    ports = "input [15:0] s0_re, input [22:0] s0_im, input go, input gain_re, output out_valid"
    (tmp_path / "mine.v").write_text(f"module mine({ports});\nendmodule\n")
    ran = sagesync(*DIVIDER, "--rtl", tmp_path / "mine.v", "--port", "rst=reset")
    faults = ["s0_re has 16 bits, and needs 23", "no input in_valid", "no input reset"]
    faults += ["gain_re must be an output", "no output gain_im", "nothing drives its input go"]
    assert ran.status == 1 and [each for each in faults if each not in ran.out] == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("verify paper-2x1 --block adder", "must be one of correlator"),
        ("verify wifi --block divider", "only the main core"),
        ("verify fast-2x1 --block search", "exported alone only with"),
        ("verify paper-2x1 --tolerance 1", "--tolerance needs --block"),
        ("verify paper-2x1 --block nco --statistical", "a block takes --tolerance"),
        ("verify paper-2x1 --block divider --interval 1", "one operation at a time"),
        ("verify paper-2x1 --block divider --tolerance -1", "the tolerance must be"),
        ("verify paper-2x1 --block divider --top mine", "give it with --rtl"),
        ("verilog paper-2x1 --method sage-ecm --out .", "--method needs --block"),
        ("verilog paper-2x1 --block nco --netlist icebreaker --out .", "for the whole core"),
        ("vectors paper-2x1 --block nco --trace --out .", "does not go with --block"),
        ("vectors wifi --trace --out .", "only the main core has a trace"),
    ],
)
def test_bad_usage_is_refused(sagesync, monkeypatch, tmp_path, arguments, message):
    monkeypatch.chdir(tmp_path)
    ran = sagesync(*arguments.split())
    assert ran.status == 2 and message in ran.err and not list(tmp_path.iterdir())


def test_the_commands_give_their_files_in_either_method(sagesync, tmp_path):
    common = ("paper-2x1", "--block", "newton", "--method", "sage-ecm", "--out", tmp_path, "--json")
    assert "new_reference_re" in Path(sagesync("verilog", *common).json["verilog"]).read_text()
    written = sagesync("vectors", *common, "--frames", 1, "--corner-frames", 0).json
    assert json.loads(Path(written["manifest"]).read_text())["config"]["method"] == "sage-ecm"
    assert written["cases"] == ["scenario"] and Path(written["bench"]).exists()
