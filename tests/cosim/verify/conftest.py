import re
from pathlib import Path

import pytest

from sagesync.hdl import core_verilog
from sagesync.model import preset

STUB = Path(__file__).with_name("stub.v")


@pytest.fixture(scope="session")
def config():
    return preset("paper-2x1")


@pytest.fixture
def stub(tmp_path, monkeypatch):
    """``stub("HANG")`` gives the Verilog of a core with that fault; its top is ``stub``."""
    monkeypatch.chdir(tmp_path)

    def with_fault(name=None):
        number = re.search(rf"\b{name} = (\d)", STUB.read_text())[1] if name else "0"
        Path("fault.hex").write_text(number + "\n")
        return STUB

    return with_fault


@pytest.fixture(params=["verilator", "icarus"])
def sim(request):
    if request.param == "icarus":
        request.getfixturevalue("icarus")
    return request.param


@pytest.fixture(scope="session")
def exported(config):
    return core_verilog(config)


@pytest.fixture(scope="session")
def with_results_changed(exported):
    """The exported core inside a module that puts ``expression`` of ``word`` on its output."""

    def wrap(path, expression):
        header = STUB.read_text().partition("module stub")[2].partition(");")[0]
        ports = re.findall(r"(\w+),?\n", header)
        wires = ", ".join(f".{p}({'word' if p == 'm_axis_tdata' else p})" for p in ports)
        path.write_text(
            exported.replace("module sagesync_core(", "module original(")
            + f"module sagesync_core{header});\n  wire [191:0] word;\n  original core({wires});\n"
            + f"  assign m_axis_tdata = {expression};\nendmodule\n"
        )
        return path

    return wrap
