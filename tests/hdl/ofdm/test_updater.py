import numpy as np
import pytest

from sagesync.hdl.ofdm.updater import Updater
from sagesync.model.ofdm import preset


def test_the_updater_unwraps_an_angle_by_the_offset_so_far(clocked):
    block = Updater(preset("wifi").formats, 7)
    terms = [(round(0.4 * 2**16), 16, 2**12), (round(-0.39 * 2**16), 64, 2**10)]
    rows = np.repeat(terms, block.latency + 1, axis=0)
    start = np.arange(len(rows)) % (block.latency + 1) == 0
    inputs = [*zip((block.angle, block.lag, block.coefficient), rows.T, strict=True)]
    done, offset = clocked(block, [*inputs, (block.start, start)], [block.done, block.offset])
    assert np.flatnonzero(done).tolist() == [block.latency, 2 * block.latency + 1]
    assert offset[done == 1] / 2**24 == pytest.approx([0.4 / 16, 1.61 / 64], abs=1e-6)
