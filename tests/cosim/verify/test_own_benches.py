"""The two benches that users run themselves: their cocotb tests, and the plain Verilog one."""

import re
import subprocess
import textwrap

import pytest

from sagesync.cosim import run_cocotb
from sagesync.hdl import core_verilog
from sagesync.model import CheckError
from sagesync.vectors import load_config, write_vectors

TESTS = """
    import cocotb
    from cocotb.clock import Clock
    from cocotb.triggers import ClockCycles
    from sagesync.cosim import Bench, Driver, Monitor, Scoreboard
    from sagesync.model import preset
    from sagesync.vectors import streams_of

    async def one_frame(dut, exact):
        bench = Bench(dut, preset("paper-2x1"), exact=exact)
        await bench.reset()
        bench.pace(gaps=0.5, stalls=0.5)
        await bench.send("s_axis", range(10), last=0, id=7)
        await bench.send("s_axis", range(10, 32), id=7)
        await bench.run_case("framing", frames=3)
        assert (await bench.drain())["m_axis"].beats["data"][0, 0] == sum(range(32))

    @cocotb.test()
    async def framing(dut):
        await one_frame(dut, False)

    @cocotb.test()
    async def words(dut):
        await one_frame(dut, True)

    @cocotb.test()
    async def parts_alone(dut):
        streams = streams_of(preset("paper-2x1"))
        board = Scoreboard(streams.values())
        driver = Driver(dut, streams["s_axis"])
        monitor = Monitor(dut, streams["m_axis"], board.receive)
        Clock(dut.clk, 4, "ns").start()
        dut.rst.value, dut.m_axis_tready.value = 1, 1
        await ClockCycles(dut.clk, 3)
        dut.rst.value = 0
        driver.start()
        monitor.start()
        driver.offer(streams["s_axis"].beats([1] * 32))
        board.expect("m_axis", streams["m_axis"].beats([[32, 0, 0, n << 16, 0, 0] for n in (0, 1)]))
        await ClockCycles(dut.clk, 50)
        board.check()
"""


def test_the_bench_in_a_users_cocotb_test(config, stub, tmp_path):
    (tmp_path / "mine.py").write_text(textwrap.dedent(TESTS))
    with pytest.raises(
        CheckError, match=r"\Awords: 4 frames differ, first m_axis frame 0, beat 0.*\Z"
    ):
        run_cocotb(tmp_path / "mine.py", config, rtl=[stub()], top="stub")


def test_a_file_without_tests_does_not_pass(config, stub, tmp_path):
    (tmp_path / "empty.py").write_text("")
    with pytest.raises(CheckError, match=r"no test of empty\.py ran"):
        run_cocotb(tmp_path / "empty.py", config, rtl=[stub()], top="stub")


def plain_bench(folder, *sources):
    command = ["iverilog", "-o", "tb", "sagesync_tb.v", *sources]
    subprocess.run(command, cwd=folder, check=True)
    return subprocess.run(["vvp", "tb"], cwd=folder, capture_output=True, text=True)


def test_the_plain_bench_passes_and_fails_on_a_corrupted_word(config, exported, icarus, tmp_path):
    write_vectors(config, tmp_path, frames=2, corner_frames=0)
    (tmp_path / "core.v").write_text(exported)
    good = plain_bench(tmp_path, "core.v")
    assert (good.returncode, good.stdout[:14]) == (0, "PASS: 2 frames")
    assert good.stderr == "cycle 0: 0 of 2 frames checked\n"
    often = subprocess.run(["vvp", "tb", "+progress=50"], cwd=tmp_path, capture_output=True)
    assert {*re.findall(rb"(\d) of 2 frames", often.stderr)} == {b"0", b"1", b"2"}

    expected = tmp_path / "expected_m_axis.hex"
    text = expected.read_text()
    expected.write_text(text[:-2] + "1\n")
    bad = plain_bench(tmp_path, "core.v")
    assert bad.returncode == 1
    assert "line 4 of expected_m_axis.hex\n  offset: expected" in bad.stdout

    expected.unlink()
    assert "cannot read all of expected_m_axis.hex" in plain_bench(tmp_path, "core.v").stdout


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ("HANG", "hang"),
        ("DROPS_VALID", "handshake violation"),
        ("CHANGES_DATA", "handshake violation"),
        ("X_DATA", "X or Z in a beat of m_axis"),
        ("X_READY", "X or Z on s_axis_tready"),
        ("EXTRA_BEAT", "no input asked for"),
    ],
)
def test_the_plain_bench_names_a_fault(config, stub, icarus, tmp_path, fault, named):
    write_vectors(config, tmp_path, frames=8, corner_frames=0)
    ran = plain_bench(tmp_path, "-DSAGESYNC_TOP=stub", stub(fault))
    assert ran.returncode == 1
    assert named in ran.stdout


@pytest.mark.long
@pytest.mark.parametrize("name", ["paper-2x1", "wifi-lite"])
def test_the_plain_bench_passes_every_corner_case(name, icarus, tmp_path):
    config = load_config(name)
    frames = write_vectors(config, tmp_path).manifest["frames"]
    (tmp_path / "core.v").write_text(core_verilog(config))
    assert f"PASS: {frames} frames" in plain_bench(tmp_path, "core.v").stdout
