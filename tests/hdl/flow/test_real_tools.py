"""The flow with the YoWASP tools."""

import re

import pytest
from amaranth.hdl import Module, Signal

from sagesync.hdl import BuildError, build, synthesize
from sagesync.hdl.board.pins import BoardPins
from sagesync.hdl.flow.boards import BOARDS
from sagesync.hdl.flow.implement import Implementation, find_tools, place_bare
from sagesync.model import preset
from sagesync.vectors import load_config

pytestmark = pytest.mark.long


class Blinker(BoardPins):
    def elaborate(self, platform):
        m, count = Module(), Signal(24)
        m.d.sync += count.eq(count + self.rx)
        m.d.comb += self.passed.eq(count[-1])
        return m


def test_the_papers_configuration_closes_in_its_budget(tmp_path):
    report = build(preset("paper-2x1"), "ulx3s-25f", tmp_path)
    assert report.fmax_mhz >= report.clock_mhz == 100
    assert report.resources.lut4 <= 8000
    assert b"LFE5U-25F-6CABGA381" in report.bitstream.read_bytes()[:100]
    # nextpnr works the clock out from the dividers that the PLL was given.
    assert (
        "Derived frequency constraint of 100.0 MHz" in (tmp_path / "nextpnr-ecp5.log").read_text()
    )
    core = synthesize(preset("paper-2x1"))
    assert core.dsp == report.resources.dsp
    assert 0.7 * report.resources.lut4 < core.lut4 < report.resources.lut4


def test_the_reduced_ofdm_core_keeps_up_with_20_msps_on_the_icebreaker(tmp_path):
    report = build(load_config("wifi-lite"), "icebreaker", tmp_path)
    assert report.fmax_mhz >= report.clock_mhz >= 20
    assert b"\x7e\xaa\x99\x7e" in report.bitstream.read_bytes()[:100]


def test_the_main_core_is_too_large_for_the_icebreaker(tmp_path):
    with pytest.raises(BuildError, match=r"does not fit.* DSP blocks \(it has 8\)") as failure:
        build(preset("paper-2x1"), "icebreaker", tmp_path, clock_mhz=24)
    assert failure.value.report.resources.dsp > 8
    assert not list(tmp_path.glob("*.bin"))


def test_the_router_derives_a_clock_from_the_secondary_output_and_pulls_the_esp32s_pins_up():
    board = BOARDS["ulx3s-25f"]
    steps = Implementation(Blinker(), board, 110, find_tools(board))
    assert steps.place(1).fmax_mhz > 110
    log = steps.logs["nextpnr-ecp5"]
    assert "Derived frequency constraint of 110.0 MHz" in log.read_text()
    routed = log.with_name("top.config").read_text()
    assert "enum: CLKOS_ENABLE ENABLED" in routed
    assert routed.count("PULLMODE UP") == 2
    assert b"LFE5U-25F" in steps.pack(1).read_bytes()[:100]


def test_a_bare_block_is_routed_and_its_critical_path_named():
    from sagesync.hdl.board.checksum import Checksum

    placed = place_bare(Checksum(), clock_mhz=400)
    path = placed.critical_path
    assert placed.fmax_mhz == pytest.approx(1e3 / (path.logic_ns + path.routing_ns), rel=0.05)
    assert not re.search("TRELLIS|LUT4", path.start + path.end)
