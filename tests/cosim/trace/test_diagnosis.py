import re

import pytest

from sagesync import cosim, hdl, model, study

PAPER = model.preset("paper-2x1")
PUBLISHED = model.Config(
    pilots=model.design_pilots(3, 12) * 0.9j**0.3, method="sage-ecm", max_sweeps=3, lanes=2
)
FAST = model.preset("fast-2x1")
SUMMED = model.Config(
    pilots=model.design_pilots(2, 22), cfo_range=0.05, search_block=4, max_sweeps=4
)
# By point: the end of its module's name, and its register.
REGISTERS = {
    "product": ("demodulate", "product"),
    "weighted": ("weigh", "weighted"),
    "slope": ("newton", "slope"),
    "gain": ("divider_im", "gain_im"),
    "search": ("search", "search_difference"),
    "phase": ("taken_nco__table", "phase"),
    "residual": ("canceller", "residual"),
    "step": ("newton__divider", "step"),
    "channel": ("lane0__turn", "channel"),
}


def planted(text, module, register, change="({}) ^ 1"):
    """The Verilog with ``change`` made to what one register takes."""
    start = re.search(rf"module sagesync_core__core\w*{module}\(", text).start()
    taken = re.compile(rf"\b{register} <= ([^;]+);").search(text, start)
    return text[: taken.start(1)] + change.format(taken[1]) + text[taken.end(1) :]


def failure(config, text, folder, **options):
    (folder / "core.v").write_text(text)
    options = {"sim": "icarus", "case": "latency"} | options
    result = cosim.verify(config, rtl=[folder / "core.v"], **options)
    assert not result.passed
    return result


@pytest.fixture(scope="module")
def verilog(icarus):
    return hdl.core_verilog(PAPER)


@pytest.mark.long
@pytest.mark.parametrize("point", REGISTERS)
def test_a_planted_fault_is_traced_to_its_point(verilog, tmp_path, point):
    # Only a gross fault in the search moves its peak.
    change = "({}) ^ 65536" if point == "search" else "({}) ^ 1"
    result = failure(PAPER, planted(verilog, *REGISTERS[point], change), tmp_path)
    found = result.to_dict()["first_difference"]
    assert found["point"] == point and found["expected"] != found["actual"]
    assert (found["sweep"], found["link"]) == (None if point == "channel" else 0, 0)
    assert any(f"`{point}`" in line for line in study.verification_report(result).summary)


def test_a_late_fault_is_given_its_sweep_and_link(verilog, tmp_path):
    change = "({}) ^ {{control_sweeps == 1 && control_link == 1, 4'd0}}"
    text = planted(verilog, "lane0", "offset", change)
    # The lane is found under any instance.
    text = text.replace(" core (", " inner (")
    found = failure(PAPER, text, tmp_path).diagnosis.difference
    assert (found.point, found.sweep, found.link) == ("offset", 1, 1)
    assert found.actual[0] == found.expected[0] ^ 16


@pytest.mark.long
@pytest.mark.parametrize(
    ("config", "sim"),
    [
        (PAPER, "icarus"),
        (PAPER, "verilator"),
        *((each, "icarus") for each in (PUBLISHED, FAST, SUMMED)),
    ],
)
def test_no_point_is_blamed_for_a_fault_in_the_output_stage(icarus, tmp_path, config, sim):
    text = planted(hdl.core_verilog(config), "", "beat")
    result = failure(config, text, tmp_path, sim=sim)
    assert result.diagnosis.text.startswith("Every traced point agrees")
    assert "no signal" not in result.diagnosis.text
    assert result.to_dict()["first_difference"] is None


@pytest.mark.long
def test_a_name_that_the_design_lacks_is_listed(verilog, tmp_path):
    text = re.sub(r"\bramp\b", "tilt", planted(verilog, *REGISTERS["step"]))
    diagnosis = failure(PAPER, text, tmp_path).diagnosis
    assert diagnosis.difference.point == "step" and "no signal for ramp" in diagnosis.text
