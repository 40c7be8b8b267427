import json
from contextlib import nullcontext

import pytest
from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sagesync.cli.commands.build import BOARDS as BOARD_CHOICES
from sagesync.hdl import BuildError, build, program
from sagesync.hdl.adapter import Golden
from sagesync.hdl.flow.boards import BOARDS
from sagesync.hdl.lib.axis import stream_signature
from sagesync.hdl.sage.adapter import SageHardware
from sagesync.model import CheckError, InputError, preset
from sagesync.model.axis import Beat
from sagesync.vectors import streams_of

CONFIG = preset("paper-2x1")


class Hollow(SageHardware):
    """The main core's streams with nothing behind them, which elaborates at once."""

    def core(self):
        return Streams()

    def golden(self):
        return Golden([Beat("s_axis", {"data": 1})], [])


class Streams(wiring.Component):
    s_axis: In(stream_signature(streams_of(preset("paper-2x1"))["s_axis"]))
    m_axis: Out(stream_signature(streams_of(preset("paper-2x1"))["m_axis"]))

    def elaborate(self, platform):
        return Module()


@pytest.fixture(autouse=True)
def hollow_core(monkeypatch):
    monkeypatch.setattr("sagesync.hdl.flow.build.hardware_of", Hollow)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "with space"


@pytest.fixture
def command(sagesync, fake_tools, out):
    common = ("build", "paper-2x1", "--board", "ulx3s-25f", "--tools", "system", "--out", out)
    return lambda *more: sagesync(*common, *more)


def names(calls):
    return [call[0] for call in calls]


def test_a_build_reports_the_routers_figures_and_programs_the_board(command, fake_tools, out):
    ran = command("--json", "--program")
    assert ran.status == 0
    wanted = {"clock_mhz": 100, "fmax_mhz": 123.4, "lut4": 7000, "ff": 5000, "dsp": 20, "bram": 9}
    assert ran.json.items() >= (wanted | {"bitstream": str(out / "sagesync.bit")}).items()
    assert ran.json["tools"]["nextpnr-ecp5"] == "nextpnr-ecp5 1.0"
    assert ran.json == json.loads((out / "report.json").read_text())
    assert {path.name for path in out.iterdir()} == {
        "sagesync.bit", "report.json", "yosys.log", "nextpnr-ecp5.log", "ecppack.log",
    }  # fmt: skip
    *_, router, _, loader = fake_tools.calls()
    assert {"--25k", "CABGA381"} <= set(router)
    assert router[router.index("--speed") + 1] == "6"
    assert " ".join(loader) == f"openFPGALoader --board ulx3s {out / 'sagesync.bit'}"


def test_a_step_runs_again_only_if_its_inputs_or_its_tool_changed(fake_tools, out):
    def rebuilt(config=CONFIG, **options):
        report = build(config, "ulx3s-25f", out, tools="system", **options)
        ran = names(fake_tools.calls())
        assert report.cached == (not ran)
        return ran

    assert rebuilt() == ["yosys", "nextpnr-ecp5", "ecppack"]
    assert rebuilt(CONFIG.replace(name="renamed")) == []
    assert rebuilt(seed=22) == ["nextpnr-ecp5", "ecppack"]
    assert "yosys" in rebuilt(CONFIG.replace(max_sweeps=5))
    fake_tools.plan(release="2.0")
    assert rebuilt() == ["yosys", "nextpnr-ecp5", "ecppack"]


def test_missed_timing_names_the_path_and_a_clock_and_leaves_no_bitstream(command, fake_tools, out):
    out.mkdir()
    (out / "sagesync.bit").write_text("from an earlier build")
    fake_tools.plan(fmax=96.0)
    ran = command("--json", "--program", "--seed", 1)
    assert (ran.status, ran.json["bitstream"], ran.json["fmax_mhz"]) == (1, None, 96.0)
    assert "core.sum[3] -> core.step (1.8 ns of logic, 5.0 ns of routing)" in ran.err
    assert "--clock) to 93.75" in ran.err
    assert "--seed" in ran.err
    assert not (out / "sagesync.bit").exists()
    assert names(fake_tools.calls()) == ["yosys", "nextpnr-ecp5"]


@pytest.mark.parametrize(
    ("by_seed", "routed", "seed", "status"),
    [({"1": 92, "3": 101}, 3, 3, 0), ({"1": 92, "4": 99}, 5, 4, 1), ({"1": 70}, 1, 1, 1)],
    ids=["closes", "never closes", "hopeless"],
)
def test_further_seeds_are_tried_after_a_near_miss(
    command, fake_tools, by_seed, routed, seed, status
):
    fake_tools.plan(fmax=85, by_seed=by_seed)
    ran = command("--json")
    assert (ran.status, ran.json["seed"], ran.json["fmax_mhz"]) == (
        status,
        seed,
        by_seed[str(seed)],
    )
    assert names(fake_tools.calls()).count("nextpnr-ecp5") == routed


def test_a_design_that_does_not_fit_names_the_resource_and_the_cures(command, fake_tools, out):
    fake_tools.plan(dsp=44)
    ran = command()
    assert ran.status == 1
    for part in ("44 DSP blocks (it has 28)", "--board ulx3s-85f", "logic_multiplier_bits"):
        assert part in ran.err
    assert json.loads((out / "report.json").read_text())["dsp"] == 44


@pytest.mark.parametrize("status", [0, 1])
def test_a_tool_that_writes_nothing_fails_and_is_not_cached(fake_tools, out, status):
    fake_tools.plan(yosys={"log": "one\nERROR: no such cell\ntwo", "status": status})
    with pytest.raises(BuildError, match="yosys failed: ERROR: no such cell"):
        build(CONFIG, "ulx3s-25f", out, tools="system")
    assert "two" in (out / "yosys.log").read_text()
    fake_tools.plan()
    assert build(CONFIG, "ulx3s-25f", out, tools="system").bitstream.exists()


@pytest.mark.parametrize("missing", ["ecppack", "openFPGALoader"])
def test_a_missing_tool_is_named_before_any_work(command, fake_tools, missing):
    (fake_tools.folder / missing).unlink()
    ran = command("--program")
    assert ran.status == 2
    assert f"cannot find {missing}" in ran.err
    assert fake_tools.calls() == []


def test_a_clock_between_two_settings_of_the_pll_is_rounded_up_with_a_warning(command):
    ran = command("--clock", "49.9", "--json")
    assert ran.json["clock_mhz"] == 50
    assert "cannot make 49.9 MHz" in ran.err


@pytest.mark.parametrize(
    ("flag", "value", "cause"),
    [("--clock", "500", "400 MHz"), ("--clock", "4", "8 or more"), ("--clock", "nan", "clock"),
     ("--seed", "-1", "seed")],
)  # fmt: skip
def test_bad_settings_are_refused(command, out, flag, value, cause):
    ran = command(flag, value)
    assert (ran.status, out.exists()) == (2, False)
    assert cause in ran.err


def test_boards_are_named_alike_everywhere(out):
    assert tuple(BOARDS) == BOARD_CHOICES
    with pytest.raises(InputError, match="did you mean 'ulx3s-25f'"):
        build(CONFIG, "ulx3s-25", out)


def test_a_failure_of_the_loader_is_reported(fake_tools, tmp_path):
    with pytest.raises(InputError, match="no bitstream"):
        program(tmp_path / "a.bit", "icebreaker")
    (tmp_path / "a.bit").touch()
    fake_tools.plan(openFPGALoader={"log": "unable to open ftdi device", "status": 1})
    with pytest.raises(CheckError, match="unable to open ftdi device"):
        program(tmp_path / "a.bit", "icebreaker")


@pytest.mark.parametrize(
    ("log", "said"),
    [
        ("Writing: [====] 100.00%\nDone\nWait for CDONE FAIL", "Wait for CDONE FAIL"),
        ("Wait for CDONE \x1b[31mFAIL\x1b[0m", "Wait for CDONE FAIL"),
        ("Erasing: [=   ] 25.00%\nFail\nWait for CDONE DONE", "Fail"),
        ("Parse file DONE\nWriting: [====] 100.00%\nDone\nWait for CDONE DONE", None),
    ],
)
def test_the_loaders_output_is_read_although_it_exits_with_0(fake_tools, tmp_path, log, said):
    (tmp_path / "a.bin").touch()
    fake_tools.plan(openFPGALoader={"log": log})
    with pytest.raises(CheckError, match=f"not take.*said: {said}$") if said else nullcontext():
        program(tmp_path / "a.bin", "icebreaker")
    assert names(fake_tools.calls()) == ["openFPGALoader"]
