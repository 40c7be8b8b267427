import ctypes
from concurrent.futures import ThreadPoolExecutor

import pytest

from sagesync.cosim import Sources
from sagesync.cosim.sim.verilator import Build, build, build_library
from sagesync.model import CheckError, MissingToolError

MAIN = '#include "Vtop.h"\nextern "C" int answer() { Vtop top; top.eval(); return top.y; }\n'


def test_a_build_is_shared_until_an_included_file_changes(tmp_path):
    source = tmp_path / "a folder" / "top.v"
    source.parent.mkdir()
    source.write_text('`include "value.vh"\nmodule top(output [7:0] y); assign y = `Y; endmodule')
    job = Build(top="top", texts={"main.cpp": MAIN}, sources=Sources([source]), optimise="-O0")
    for value in (3, 4):
        source.with_name("value.vh").write_text(f"`define Y {value}\n")
        with ThreadPoolExecutor(2) as pool:
            first, second = pool.map(build, [job, job])
        made = first.stat().st_mtime_ns
        assert first == second == build(job)
        assert first.stat().st_mtime_ns == made
        assert ctypes.CDLL(str(first)).answer() == value


def test_failures_name_their_cause(tmp_path, monkeypatch):
    (tmp_path / "main.cpp").write_text(MAIN)
    with pytest.raises(CheckError, match=r"design.v:1:.*syntax error"):
        build_library("module top(; endmodule", "top", tmp_path / "main.cpp")
    monkeypatch.setenv("CXX", "no-such-compiler")
    with pytest.raises(MissingToolError, match="no-such-compiler was not found"):
        build_library("module top; wire never_built; endmodule", "top", tmp_path / "main.cpp")
