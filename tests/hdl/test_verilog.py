import os
import re
import subprocess
import sys
from itertools import pairwise

import pytest
from amaranth import Module, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from sagesync.hdl import core_verilog
from sagesync.hdl.adapter import hardware_of
from sagesync.hdl.board.design import BoardDesign
from sagesync.hdl.verilog import ports_of, to_verilog
from sagesync.model import PRESETS, InputError, ofdm, preset


class Toggle(wiring.Component):
    s: In(stream.Signature(data.StructLayout({"data": signed(12), "last": 1})))
    m: Out(stream.Signature(5, always_ready=True))
    taps: In(3).array(2)
    level: Out(4)

    def elaborate(self, platform):
        m = Module()
        with m.FSM():
            with m.State("low"):
                m.d.comb += self.level.eq(5)
                with m.If(self.s.valid):
                    m.next = "high"
            with m.State("high"):
                m.d.comb += self.level.eq(9)
        return m


def test_ports_have_axi_names_in_the_order_of_the_members():
    toggle = Toggle()
    text = to_verilog(toggle, "toggle")
    assert [(p.name, p.is_input, p.width) for p in ports_of(toggle)] == [
        ("s_tdata", True, 12), ("s_tlast", True, 1), ("s_tvalid", True, 1), ("s_tready", False, 1),
        ("m_tdata", False, 5), ("m_tvalid", False, 1),
        ("taps_0", True, 3), ("taps_1", True, 3), ("level", False, 4),
    ]  # fmt: skip
    listed = re.search(r"module toggle\((.*?)\);", text, re.S)[1].replace(",", "").split()
    assert listed == ["clk", "rst", *(port.name for port in ports_of(toggle))]
    assert "input [11:0] s_tdata;" in text
    assert "output s_tready;" in text


def level_in_icarus(folder, verilog, *flags):
    (folder / "toggle.v").write_text(verilog)
    (folder / "bench.v").write_text(
        "module bench; reg clk = 0, rst = 1, valid = 0; wire [3:0] level;\n"
        "toggle dut(.clk(clk), .rst(rst), .s_tvalid(valid), .level(level));\n"
        'initial begin #1 clk = 1; #1 $display("%0d", level); end endmodule'
    )
    subprocess.run(["iverilog", *flags, "bench.v", "toggle.v"], cwd=folder, check=True)
    return subprocess.check_output(["vvp", "a.out"], cwd=folder, text=True).strip()


@pytest.mark.parametrize("flags", [(), ("-g2005",), ("-g2012",)])
def test_outputs_are_known_from_the_start_in_icarus(icarus, tmp_path, flags):
    assert level_in_icarus(tmp_path, to_verilog(Toggle(), "toggle"), *flags) == "5"


def test_the_header_stays_a_comment():
    text = to_verilog(Toggle(), "toggle", header="one */ `define X\\\ntwo\x00é")
    assert text.splitlines()[:2] == ["// one _/ _define X_", "// two__"]


@pytest.mark.parametrize("name", ["", "9lives", "a b", "a;b"])
@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_a_bad_module_name_is_refused(name):
    with pytest.raises(InputError, match="identifier"):
        to_verilog(None, name)


def test_the_core_has_the_same_bytes_from_any_folder_and_an_empty_cache(tmp_path):
    here = core_verilog(preset("paper-2x1"))
    script = (
        "from sagesync import hdl, model; print(end=hdl.core_verilog(model.preset('paper-2x1')))"
    )
    # The core's tables come from compiled code, whose own cache need not be made again.
    environment = os.environ | {"SAGESYNC_CACHE": str(tmp_path / "cache"), "PYTHONHASHSEED": "7"}
    there = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True
    )
    assert (there.stdout, there.stderr) == (here.encode(), b"")
    assert not re.search(r"/\w+/\w+/|\.py\b", here)


def registers(verilog):
    """The name of every register and memory that a clock edge writes, once for each module."""
    targets = r"(?m)^ +(?:if \(.*\) |else )?\\?([^\s\[]+) ?(?:\[.*\])? +<= "
    found = (set(re.findall(targets, module)) for module in verilog.split("endmodule"))
    return [name for names in found for name in names]


def unnamed(verilog):
    """The registers that a tool numbered, or that have a word which says nothing of their value."""
    meaningless = r".*\$.*|_.*|(later|partial|result|signal|value|word|temp|tmp)(_d)?\d*"
    return [name for name in registers(verilog) if re.fullmatch(meaningless, name)]


def named_design(config, board):
    hardware = hardware_of(config)
    text = to_verilog(BoardDesign(hardware, bytes(8), 8) if board else hardware.core(), "top")
    names = registers(text)
    # Yosys writes each register in an `always` of its own, but a memory's read ports share one.
    assert len(names) >= 0.9 * text.count("always @(posedge") > 100
    assert unnamed(text) == [], f"{1 - len(unnamed(text)) / len(names):.1%} have names"
    return text, names


@pytest.mark.parametrize(
    ("config", "board", "in_logic"),
    [
        (preset("paper-2x1"), False, []),
        (ofdm.preset("wifi"), True, ["correlation", "coefficient"]),
    ],
    ids=["paper-2x1", "wifi on a board"],
)
def test_every_register_and_quantisation_point_has_its_name(config, board, in_logic):
    text, names = named_design(config, board)
    instances = r"(_re|_im|_lane0|_antenna0|_input|_sum|_difference)?"
    for point in config.formats:
        if point in in_logic:
            assert re.search(rf"(?m)^ *(wire|input|output) .* {point};", text)
        else:
            assert any(re.fullmatch(point + instances, name) for name in names), point


@pytest.mark.long
@pytest.mark.parametrize(
    "config",
    [
        *map(preset, PRESETS),
        *map(ofdm.preset, ofdm.PRESETS),
        preset("paper-2x1").replace(name="published", method="sage-ecm", lanes=2),
        ofdm.OfdmConfig(name="blind", preamble=ofdm.Preamble.repeated(12, 6), antennas=3),
    ],
    ids=lambda config: config.name,
)
def test_every_register_of_every_board_design_has_a_name(config):
    named_design(config, board=True)


def test_registers_without_a_name_of_their_own_are_found():
    class Careless(wiring.Component):
        i: In(1)
        o: Out(1)

        def elaborate(self, platform):
            m = Module()
            chain = [self.i, *(Signal(name=n) for n in (None, "later", "valid", "valid")), self.o]
            m.d.sync += [after.eq(before) for before, after in pairwise(chain)]
            return m

    text = to_verilog(Careless(), "careless")
    assert (len(registers(text)), len(unnamed(text))) == (5, 3)
