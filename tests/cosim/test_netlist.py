"""Synthesised netlists against the committed golden vectors and against the model."""

import re

import numpy as np
import pytest
from amaranth import Cat, Module, Signal, signed
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from sagesync.cosim.sim.design import Design
from sagesync.cosim.sim.harness import Harness
from sagesync.cosim.verify.sequencers import play_in_bulk
from sagesync.hdl import core_verilog
from sagesync.hdl.flow.netlist import netlist_verilog
from sagesync.hdl.verilog import to_verilog
from sagesync.model.axis import Stream
from sagesync.vectors.adapter import stimulus_of
from sagesync.vectors.golden import FOLDER, golden_configs
from sagesync.vectors.vector_set import read_vectors

pytestmark = pytest.mark.long

# Widths and depths that make Yosys choose each of the block RAM's six port widths.
SHAPES = [(1, 14), (2, 13), (4, 12), (9, 11), (18, 10), (36, 9)]


def content(width, bits):
    return np.random.default_rng(width).integers(0, 2**width, 2**bits)


class Cells(wiring.Component):
    """Each beat writes and reads a memory of each shape, and multiplies its two halves."""

    s_axis: In(stream.Signature(data.StructLayout({"data": 32})))
    m_axis: Out(stream.Signature(data.StructLayout({"data": 32 + 70})))

    def elaborate(self, platform):
        m = Module()
        word, valid = self.s_axis.p.data, self.s_axis.valid
        results = [Signal(signed(32))]
        m.d.sync += results[0].eq(word[:16].as_signed() * word[16:].as_signed())
        for width, bits in SHAPES:
            ram = memory.Memory(shape=width, depth=2**bits, init=content(width, bits).tolist())
            m.submodules += ram
            writer, reader = ram.write_port(), ram.read_port()
            m.d.comb += [writer.addr.eq(word), writer.data.eq(word[8:]), writer.en.eq(valid)]
            m.d.comb += reader.addr.eq(word[16:])
            results.append(reader.data)
        m.d.comb += [self.m_axis.p.data.eq(Cat(results)), self.s_axis.ready.eq(1)]
        m.d.sync += self.m_axis.valid.eq(valid)
        return m


def cells_model(words):
    rams = [content(*shape).tolist() for shape in SHAPES]
    for word, (low, high) in zip(
        words.tolist(), words.view("<i2").reshape(-1, 2).tolist(), strict=True
    ):
        result, place = low * high % 2**32, 32
        for ram, (width, _) in zip(rams, SHAPES, strict=True):
            result, place = result | ram[(word >> 16) % len(ram)] << place, place + width
            ram[word % len(ram)] = (word >> 8) % 2**width
        yield result


@pytest.mark.parametrize("broken", [False, True], ids=["sound", "unsigned multiplier"])
def test_the_models_of_the_ecp5s_ram_and_multiplier(broken):
    netlist = netlist_verilog(to_verilog(Cells(), "sagesync_core"), "ulx3s-25f")
    assert set(re.findall(r"DATA_WIDTH_B\(32'd(\d+)", netlist)) == {str(w) for w, _ in SHAPES}
    if broken:
        netlist = netlist.replace(".SIGNEDA(1'h1)", ".SIGNEDA(1'h0)")
    source, sink = Stream("s_axis", True, {"data": 32}), Stream("m_axis", False, {"data": 102})
    words = np.random.default_rng(0).integers(0, 2**32, 20_000).astype("<u4")
    with Harness(Design([source, sink], verilog=netlist), timeout=100) as harness:
        harness.offer("s_axis", source.beats(words))
        harness.expect("m_axis", len(words))
        harness.wait("m_axis")
        results = sink.to_integers(harness.take()["m_axis"].beats)["data"]
    assert (results == list(cells_model(words))) != broken


@pytest.mark.parametrize(
    ("name", "board"), [("paper-2x1", "ulx3s-25f"), ("wifi-lite", "icebreaker")]
)
def test_the_cores_netlist_reproduces_the_golden_vectors(name, board):
    config = golden_configs()[name]
    stimulus, steps = stimulus_of(config), read_vectors(FOLDER / name).steps
    design = Design(stimulus.streams, verilog=netlist_verilog(core_verilog(config), board))
    with Harness(design, timeout=stimulus.timeout) as harness:
        played = play_in_bulk(harness, stimulus, steps)
    print({stream: len(passed.beats) for stream, passed in played.trace.items()}, played.last_cycle)
    assert played.passed, (played.fault, played.score.mismatches)
    assert len(played.trace[stimulus.results.name].beats) > 1
