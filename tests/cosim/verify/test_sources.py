"""SystemVerilog, VHDL, include folders, macros and parameters."""

import argparse
import shlex
from pathlib import Path

import pytest

from sagesync.cli.sources import add_sources, sources_of
from sagesync.cosim import Sources, verify
from sagesync.model import InputError

VHDL = Path(__file__).with_name("stub.vhd")
ON_STUB = ("verify", "paper-2x1", "--top", "stub", "--statistical", "--case", "stall", "--json")


@pytest.fixture
def spread_out(stub):
    """The stub, whose frames of 32 are right only if every setting reaches the compiler."""
    text = stub().read_text().replace("module stub", "module stub #(parameter int A = 0, B = 0)")
    text = text.replace("!= 31", "!= 8'(A + (B >> 40) + `FROM_FILE + `GIVEN + sizes::C)")
    Path("my headers").mkdir()
    Path("my headers/sizes.svh").write_text("`define FROM_FILE 4\n")
    Path("sizes.sv").write_text("package sizes; localparam int C = 16; endpackage\n")
    Path("mine.sv").write_text(
        '`include "sizes.svh"\n' + text.replace(", B", ", parameter longint B")
    )
    return ["--rtl", "sizes.sv", "mine.sv", "-I", "my headers", "-G", "A=1", "-G", f"B={2 << 40}"]


def test_every_setting_reaches_the_compiler(sagesync, spread_out, sim):
    assert sagesync(*ON_STUB, *spread_out, "--sim", sim, "-D", "GIVEN=8").status == 0
    unknown = sagesync(*ON_STUB, *spread_out, "--sim", sim, "-D", "GIVEN", "-G", "WIDE=1")
    assert unknown.status == 1
    assert "lacks a parameter" in unknown.out and "WIDE" in unknown.out


def test_a_replay_keeps_the_settings(sagesync, spread_out, icarus):
    wrong = sagesync(*ON_STUB, *spread_out, "--sim", "icarus", "--define", "GIVEN=7")
    assert wrong.json["first_mismatches"][0]["field"] == "status"
    again = sagesync(*shlex.split(wrong.json["replay"])[1:], "--json")
    assert again.json["first_mismatches"] == wrong.json["first_mismatches"]


def test_vhdl_runs_in_ghdl_with_its_generics(sagesync, ghdl, tmp_path):
    good = sagesync(*ON_STUB, "--rtl", VHDL, "-G", "Length=32")
    assert (good.status, good.json["simulator"]) == (0, "ghdl")
    bad = sagesync(*ON_STUB, "--rtl", VHDL, "--waves", "--out", tmp_path)
    assert bad.json["first_mismatches"][0]["field"] == "status"
    assert "misframed" in (tmp_path / "waves.vcd").read_text()


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("end process;", "end;", "mine.vhd:"),
        (" Stub ", " Other ", "--top"),
        ("s_axis_tuser", "user", "port s_axis_tuser not found"),
        ("signed(31 ", "signed(15 ", "s_axis_tdata has 16 bits, and needs 32"),
    ],
)
def test_vhdl_that_does_not_compile_or_fit_fails(config, ghdl, tmp_path, old, new, named):
    (tmp_path / "mine.vhd").write_text(VHDL.read_text().replace(old, new))
    (failure,) = verify(config, rtl=[tmp_path / "mine.vhd"], top="stub", case="framing").failures
    assert failure.name == "compile"
    assert named in failure.message


def test_parameters_keep_their_types_through_the_command_line():
    parser = argparse.ArgumentParser()
    add_sources(parser)
    given = ["A=8'hff", "B=-3", "C=0.5", "D=True", "E=fast", 'F="12"', "G=0x10", "H=08"]
    sources = sources_of(parser.parse_args(["--rtl", str(VHDL), *(f"-G{each}" for each in given)]))
    assert repr([*sources.parameters.values()]) == "[255, -3, 0.5, True, 'fast', '12', 16, 8]"
    assert sources_of(parser.parse_args(sources.flags())) == sources


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"files": [VHDL, VHDL.with_suffix(".v")]}, "mixes VHDL with Verilog"),
        ({"files": [VHDL], "defines": {"A": 1}}, "VHDL has no include folders or macros"),
        ({"files": [VHDL], "includes": ["absent"]}, "no include folder absent"),
        ({"files": [VHDL], "parameters": {"A(1), .B": 1}}, "identifier"),
        ({"files": [VHDL], "parameters": {"A": "two\nlines"}}, "one line of text"),
        ({"parameters": {"A": 1}}, "need your own files"),
    ],
)
def test_bad_sources_are_refused(settings, named):
    with pytest.raises(InputError, match=named):
        Sources(**settings)


def test_missing_ghdl_says_how_to_install_it(sagesync, monkeypatch):
    monkeypatch.setenv("PATH", "")
    ran = sagesync("verify", "paper-2x1", "--rtl", VHDL)
    assert ran.status == 2
    assert "apt-get install ghdl" in ran.err
