import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sagesync.hdl.flow.boards import BOARDS
from sagesync.hdl.flow.tools import Tool, find_tool, run_step


@settings(max_examples=30)
@given(st.floats(8, 400))
def test_the_ecp5_pll_stays_within_the_datasheets_limits(clock):
    pll = BOARDS["ulx3s-25f"].pll(clock)
    assert clock - 1e-6 <= 25 * pll.feedback_divider / pll.input_divider <= clock + 6.25
    assert 25 / pll.input_divider >= 3.125
    assert 400 <= pll.mhz * pll.output_divider <= 800


@settings(max_examples=30)
@given(st.floats(16, 260))
def test_the_ice40_pll_stays_within_the_datasheets_limits(clock):
    pll = BOARDS["icebreaker"].pll(clock)
    assert clock - 1e-6 <= 12 * pll.feedback_divider / 2**pll.output_shift <= 1.04 * clock
    assert 533 <= 12 * pll.feedback_divider <= 1066


def calculator(name, beside, *arguments):
    """What the vendor-neutral PLL calculator, which ships with a packer, prints."""
    packer = find_tool(beside)
    tool = Tool(name, tuple(part.replace(beside, name) for part in packer.command), packer.version)
    return (run_step(tool, [str(each) for each in arguments], {}, []) / "tool.log").read_text()


@pytest.mark.long
@pytest.mark.parametrize("clock", [50, 100, 120])
def test_the_ecp5_dividers_are_those_of_ecppll(clock):
    said, pll = (
        calculator("ecppll", "ecppack", "-i", 25, "-o", clock),
        BOARDS["ulx3s-85f"].pll(clock),
    )
    dividers = [int(each) for each in re.findall(r"divisor: (\d+)", said)]
    assert dividers == [pll.input_divider, pll.feedback_divider, pll.output_divider]


@pytest.mark.long
@pytest.mark.parametrize("clock", [20.25, 24, 48])
def test_the_ice40_dividers_are_those_of_icepll(clock):
    said, pll = (
        calculator("icepll", "icepack", "-i", 12, "-o", clock),
        BOARDS["icebreaker"].pll(clock),
    )
    settings = [int(each) for each in re.findall(r"(?:DIV[RFQ]|FILTER_RANGE): +(\d+)", said)]
    assert settings == [0, pll.feedback_divider - 1, pll.output_shift, 1]
