import numpy as np
import pytest

from sagesync.hdl.sage.bank import Bank
from sagesync.model import Config
from sagesync.model.arith.multiplier import ComplexWord
from sagesync.model.sage.fixed import bank as model
from sagesync.model.sage.fixed.datapath import Datapath


@pytest.mark.parametrize(("block", "gap", "cfo"), [(2, 0, 0.07), (4, 2, -0.06), (2, 0, None)])
def test_the_peak_of_a_frame_with_or_without_gaps(drive, words, block, gap, cfo):
    pilot = np.exp(1j * np.arange(19) ** 2)
    config = Config(pilots=pilot, cfo_range=0.06, search="bank", search_block=block)
    bank, f, step = Bank(config), config.formats, gap + 1
    s = f["pilot"].from_float(pilot.view(float).reshape(-1, 2))
    x = words(f["residual"].width, 19, 2)
    if cfo:
        tone = 0.2 * pilot * np.exp(2j * np.pi * cfo * np.arange(19))
        x = f["residual"].from_float(tone.view(float).reshape(-1, 2))
    peak = model.search(*([ComplexWord(*w) for w in v.tolist()] for v in (x, s)), Datapath(config))
    inputs = [(bank.valid, 0, ([1] + [0] * gap) * 19 + [0]), (bank.offset, 0, [peak.offset])]
    inputs += [(port, 0, np.repeat(v, step, axis=0)) for port, v in ((bank.x, x), (bank.pilot, s))]
    outputs = [bank.decided, bank.done, bank.s0, bank.beside, bank.peak_offset]
    first, last = (18 * step + cycles for cycles in bank.latencies)
    decided, done, s0, beside, offset = drive(bank, last + 1, inputs, outputs)
    assert (decided[first - 1], decided[first], done[last - 1], done[last]) == (0, 1, 0, 1)
    assert (tuple(s0[first]), beside[first], offset[last]) == (tuple(peak.s0), 1, peak.offset)
