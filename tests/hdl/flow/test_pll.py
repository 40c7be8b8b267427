import re

import numpy as np
import pytest
from amaranth.hdl import Fragment, IOPort, Module, Signal
from amaranth.lib import io

from sagesync.hdl.flow.boards import BOARDS
from sagesync.hdl.flow.build import suggested_clock
from sagesync.hdl.flow.pll import Ecp5Pll, choose_pll
from sagesync.hdl.flow.tools import Tool, find_tool, run_step


def primitive(pll):
    """The parameters that the PLL's primitive is given, and the port that drives the clock."""
    m, clock = Module(), Signal()
    pll.connect(m, io.SingleEndedPort(IOPort(1, name="pad")), clock, Signal())
    cell = m.submodules.pll
    Fragment.get(m, None)
    outputs = [name for name, (net, way) in cell.ports.items() if way == "o" and net is clock]
    return dict(cell.parameters), *outputs


def ecp5_clock(pll):
    """The clock by the primitive's dividers, held to the datasheet's sysCLOCK PLL timing."""
    given, output = primitive(pll)
    detector = 25 / given["CLKI_DIV"]
    feedback = detector * given["CLKFB_DIV"]
    vco = feedback * given[given["FEEDBK_PATH"] + "_DIV"]
    clock = vco / given[f"{output}_DIV"]
    assert 10 <= detector <= 400, "phase detector"
    assert 400 <= vco <= 800, "VCO"
    assert 8 <= feedback <= 400
    assert 3.125 <= clock <= 400
    assert given["CLKFB_DIV"] <= 80
    assert all(1 <= value <= 128 for name, value in given.items() if name.endswith("_DIV"))
    assert given[f"{output}_ENABLE"] == "ENABLED"
    return clock


def ice40_clock(pll):
    given, _ = primitive(pll)
    detector = 12 / (given["DIVR"] + 1)
    vco = detector * (given["DIVF"] + 1)
    clock = vco / 2 ** given["DIVQ"]
    assert 10 <= detector <= 133
    assert 533 <= vco <= 1066
    assert 16 <= clock <= 275
    assert 1 <= given["DIVQ"] <= 6
    return clock


@pytest.mark.parametrize(
    ("board", "clock_of", "lowest", "highest"),
    [("ulx3s-25f", ecp5_clock, 8, 400), ("icebreaker", ice40_clock, 16.125, 270)],
)
def test_every_setting_of_the_pll_is_within_the_datasheets_ranges(board, clock_of, lowest, highest):
    # Whatever clock is asked for or suggested, `build` takes one of these.
    settings = BOARDS[board].plls()
    clocks = np.array([clock_of(pll) for pll in settings])
    assert clocks == pytest.approx([pll.mhz for pll in settings])
    ladder = np.sort(clocks[clocks >= lowest])
    assert (ladder[0], ladder[-1]) == (lowest, highest)
    assert (ladder[1:] / ladder[:-1]).max() < 1.032
    for wanted in range(round(lowest) + 1, highest + 1, 7):
        assert choose_pll(settings, wanted).mhz == pytest.approx(ladder[ladder > wanted - 1e-9][0])


@pytest.mark.parametrize(
    ("dividers", "fault"), [((4, 15, 6), "phase detector"), ((1, 4, 9), "VCO")]
)
def test_the_check_of_the_ranges_refuses_a_bad_setting(dividers, fault):
    with pytest.raises(AssertionError, match=fault):
        ecp5_clock(Ecp5Pll(25, *dividers))


def test_a_suggested_clock_is_one_that_build_accepts_and_the_design_reaches():
    board = BOARDS["ulx3s-25f"]
    for fmax in (8.2, 20.3, 61.0, 96.0, 99.9, 118.0, 500.0):
        assert 0.94 * min(fmax, 400) < board.pll(suggested_clock(board, fmax)).mhz <= 0.98 * fmax
    assert suggested_clock(board, 8.1) is None


def calculator(name, beside, *arguments):
    """What the vendor-neutral PLL calculator, which ships with a packer, prints."""
    packer = find_tool(beside)
    tool = Tool(name, tuple(part.replace(beside, name) for part in packer.command), packer.version)
    return (run_step(tool, [str(each) for each in arguments], {}, []) / "tool.log").read_text()


@pytest.mark.long
@pytest.mark.parametrize(
    ("clock", "mode"), [(50, []), (100, []), (112.5, []), (120, ["--highres"])]
)
def test_the_ecp5_dividers_are_those_of_ecppll(clock, mode):
    said = calculator("ecppll", "ecppack", "-i", 25, "-o", clock, *mode)
    pll = BOARDS["ulx3s-85f"].pll(clock)
    ours = [pll.input_divider, pll.feedback_divider, pll.output_divider, pll.secondary_divider]
    assert [int(each) for each in re.findall(r"divisor: (\d+)", said)] == list(filter(None, ours))


@pytest.mark.long
@pytest.mark.parametrize("clock", [20.25, 24, 48])
def test_the_ice40_dividers_are_those_of_icepll(clock):
    said, pll = (
        calculator("icepll", "icepack", "-i", 12, "-o", clock),
        BOARDS["icebreaker"].pll(clock),
    )
    settings = [int(each) for each in re.findall(r"(?:DIV[RFQ]|FILTER_RANGE): +(\d+)", said)]
    assert settings == [0, pll.feedback_divider - 1, pll.output_shift, 1]
