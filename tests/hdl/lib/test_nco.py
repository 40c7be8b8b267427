import numpy as np
import pytest

from sagesync.hdl.lib.nco import Nco
from sagesync.model import Format
from sagesync.model.arith.fast.nco import packed_circle, run_nco


@pytest.mark.parametrize(("width", "phase_bits"), [(20, 10), (29, 8), (9, 7), (8, 4)])
def test_phasors_from_each_restart(drive, words, width, phase_bits):
    phasor = Format(width=12, fraction=10)
    block = Nco(width=width, centre_bits=12, phase_bits=phase_bits, phasor=phasor)
    offsets, centres, origins = words(width, 8), words(12, 8), words(width, 8)
    inputs = [
        (block.start, 0, ([1] + [0] * 39) * 8),
        (block.offset, 0, offsets.repeat(40)),
        (block.centre, 0, centres.repeat(40)),
        (block.origin, 0, origins.repeat(40)),
    ]
    (got,) = drive(block, 320 + block.latency, inputs, [block.phasor])
    expected, circle = np.zeros((8, 2, 40), np.int64), packed_circle(phase_bits, phasor)
    for out, offset, centre, origin in zip(expected, offsets, centres, origins, strict=True):
        run_nco(origin - offset * centre, offset, width, phase_bits, circle, out)
    np.testing.assert_array_equal(got[block.latency :], expected.swapaxes(1, 2).reshape(-1, 2))
