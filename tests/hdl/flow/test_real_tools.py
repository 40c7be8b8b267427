"""The flow with the YoWASP tools."""

import re

import pytest

from sagesync.hdl import BuildError, build, synthesize
from sagesync.hdl.flow.implement import place_bare
from sagesync.model import preset
from sagesync.vectors import load_config

pytestmark = pytest.mark.long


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


def test_a_bare_block_is_routed_and_its_critical_path_named():
    from sagesync.hdl.board.checksum import Checksum

    placed = place_bare(Checksum(), clock_mhz=400)
    path = placed.critical_path
    assert placed.fmax_mhz == pytest.approx(1e3 / (path.logic_ns + path.routing_ns), rel=0.05)
    assert not re.search("TRELLIS|LUT4", path.start + path.end)
