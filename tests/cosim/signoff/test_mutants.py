import json

import numpy as np
import pytest
from amaranth import Module
from amaranth.lib.wiring import Out

from sagesync.cosim.signoff.equivalence import EquivalenceChecker
from sagesync.cosim.signoff.injection import inject
from sagesync.cosim.signoff.mutants import Mutant, Netlist, run_yosys
from sagesync.hdl.lib.block import Block
from sagesync.model import preset
from sagesync.model.axis import records
from sagesync.model.sage.ports import PILOT_PORT, RESULT
from sagesync.model.status import Status
from sagesync.vectors.adapter import stimulus_of
from sagesync.vectors.sequence import Expect, Offer, StreamSequence

# `twins` holds one bit twice; the low bit of `sum` is dropped a register later; `ticks` needs
# 200 cycles to show anything.
DESIGN = """
module top(input clk, input [3:0] a, b, output reg [3:0] half, output both, output late);
  reg [1:0] twins = 0;
  reg [4:0] sum = 0;
  reg [7:0] ticks = 0;
  always @(posedge clk) begin
    twins <= {2{a[0]}};
    sum <= a + b;
    half <= sum >> 1;
    ticks <= ticks + 8'd1;
  end
  assign both = &twins, late = ticks > 8'd200;
endmodule
"""


@pytest.fixture(scope="module")
def checker():
    script = "read_verilog top.v; proc; wreduce; opt_clean; write_json top.json"
    text = (run_yosys(script, {"top.v": DESIGN}, ["top.json"]) / "top.json").read_text()
    return EquivalenceChecker(json.loads(text)["modules"]["top"])


def cell_of(checker, kind, port, width):
    (name,) = (
        name
        for name, cell in checker.cells.items()
        if cell["type"] == kind and len(cell["connections"][port]) == width
    )
    return name


@pytest.mark.parametrize(
    ("mode", "cell", "bit", "other", "equivalent"),
    [
        ("const1", ("$reduce_and", "A", 2), 0, None, True),
        ("const0", ("$reduce_and", "A", 2), 0, None, False),
        ("cnot1", ("$reduce_and", "A", 2), 0, 1, False),
        ("cnot0", ("$reduce_and", "A", 2), 0, 1, True),
        ("inv", ("$add", "Y", 5), 0, None, True),
        ("inv", ("$add", "Y", 5), 1, None, False),
        ("inv", ("$dff", "D", 5), 0, None, True),
        ("const0", ("$dff", "Q", 5), 4, None, False),
        ("const0", ("$dff", "Q", 8), 7, None, False),
        ("const0", ("$gt", "Y", 1), 0, None, False),
    ],
)
def test_only_a_fault_that_can_never_show_is_equivalent(
    checker, mode, cell, bit, other, equivalent
):
    mutant = Mutant(mode, cell_of(checker, *cell), cell[1], bit, other)
    assert checker.is_equivalent(mutant) == equivalent


def test_a_mutant_goes_back_to_yosys_as_it_came():
    line = "mutate -mode cnot1 -module sagesync_core -cell $a\\b -port D -portbit 2 -ctrlbit 0"
    mutant = Mutant.parse(f"{line} -wire core.x -wirebit 5")
    assert mutant.command(7) == line.replace("mutate", "mutate -ctrl mutant 16 7")
    assert str(mutant) == "cnot1 $ab D[2] with bit 0 core.x[5]"


class Countdown(Block):
    def __init__(self):
        super().__init__({"count": Out(4, init=0b0110), "odd": Out(1, init=1)})

    def elaborate(self, platform):
        m = Module()
        m.d.sync += [self.count.eq(self.count - 1), self.odd.eq(self.count[0])]
        return m


def test_a_mutated_register_keeps_its_power_on_value():
    netlist = Netlist(preset("fast-2x1"), Countdown())
    cells = netlist.module["cells"].items()
    widths = {len(cell["connections"]["Q"]): n for n, cell in cells if cell["type"] == "$dff"}
    places = [(1, 0), (4, 0), (4, 1), (4, 1), (4, 3)]
    text = netlist.verilog([Mutant("inv", widths[width], "Q", bit) for width, bit in places])
    # The solver may choose any value for a register that has none.
    proof = "sat -seq 1 -set mutant 0 -prove count 4'b0110 -prove odd 1"
    script = f"read_verilog top.v; proc; tee -o verdict {proof}"
    verdict = run_yosys(script, {"top.v": text}, ["verdict"]) / "verdict"
    assert "no model found: SUCCESS" in verdict.read_text()


@pytest.mark.long
def test_the_checker_calls_no_caught_mutant_equivalent():
    config = preset("paper-2x1")
    found = inject(config, 30)
    assert len(found.caught) + len(found.equivalent) + len(found.survivors) == 30
    assert len(found.caught) > 20
    checker = EquivalenceChecker(Netlist(config).module)
    assert [each for each in found.caught if checker.is_equivalent(each)] == []


def test_overflows_are_flagged_on_frames_that_touch_no_rail():
    stimulus = stimulus_of(preset("paper-2x1"))
    script = StreamSequence(stimulus.streams, stimulus.predictor())
    stimulus.cases["unclipped"](script, np.random.default_rng(0), 60)

    def beats(stream):
        steps = [s for s in script.steps if isinstance(s, Offer | Expect) and s.stream == stream]
        return np.concatenate([step.beats for step in steps])

    halves = beats("s_axis")["data"].copy().view("<i2")
    assert 30_000 < np.abs(halves.astype(int)).max() < 32_767
    flagged = records(beats("m_axis"), RESULT)["status"] & Status.SATURATED != 0
    assert 0.02 < flagged.mean() < 0.9


def test_every_dropped_bit_of_a_pilot_decides_a_tie():
    config = preset("paper-2x1")
    stimulus = stimulus_of(config)
    script = StreamSequence(stimulus.streams, stimulus.predictor())
    stimulus.cases["pilots"](script, np.random.default_rng(0), 64)
    loads = [s.beats for s in script.steps if isinstance(s, Offer) and s.stream == "s_pilot"]
    halves = np.concatenate(loads)["data"].copy().view("<i2").reshape(-1, 2)
    dropped = PILOT_PORT.fraction - config.formats["pilot"].fraction
    # A tie above an even word rounds down, and any further bit rounds it up.
    tie = 1 << (dropped - 1)
    wanted = {tie, *(tie | (1 << bit) for bit in range(dropped - 1))}
    for part in halves.T:
        assert wanted <= set((part.astype(int) % (2 << dropped)).tolist())


@pytest.mark.parametrize("lanes", [1, 2])
def test_some_frames_lie_one_last_bit_from_an_overflow(lanes):
    config = preset("paper-2x1").replace(lanes=lanes)
    stimulus = stimulus_of(config)
    script = StreamSequence(stimulus.streams, stimulus.predictor())
    stimulus.cases["unclipped"](script, np.random.default_rng(0), 60)
    offers = [s.beats for s in script.steps if isinstance(s, Offer) and s.stream == "s_axis"]
    halves = np.concatenate(offers)["data"].copy().view("<i2").astype(int)
    rows = halves.reshape(-1, config.length, lanes, 2).swapaxes(1, 2).reshape(-1, 2 * config.length)
    statuses = records(script.expected()["m_axis"].beats, RESULT)["status"]
    flagged = (statuses[:: config.transmitters] & Status.SATURATED) != 0
    distances = np.abs(rows[flagged, None] - rows[~flagged]).sum(axis=2)
    assert (distances.min(axis=1) == 1).sum() >= 20 * lanes
