import numpy as np
import pytest

from sagesync.hdl.sage.core import framer_of
from sagesync.model import pack_iq, preset


@pytest.mark.parametrize("beats", [1, 31, 32, 33, 40])
def test_any_packet_becomes_one_frame(drive, words, beats):
    config = preset("paper-2x1").with_formats({"sample": {"width": 12}})
    block, values = framer_of(config), words(15, beats, 2) / 2**15
    values[-1, 0] = -1
    inputs = [
        (block.admit, 0, [1]),
        (block.i.valid, 0, [1] * beats + [0]),
        (block.i.payload.data, 0, pack_iq(values @ [1, 1j])),
        (block.i.payload.last, beats - 1, [1]),
        (block.i.payload.id, 0, [7, 9]),
        (block.start, 45, [1, 0]),
    ]
    outputs = [block.samples[0], block.full, block.misframed, block.clipped, block.antenna]
    samples, *flags = drive(block, 45 + block.latency + 32, inputs, outputs)
    expected = np.pad(config.formats["sample"].from_float(values), ((0, 32), (0, 0)))[:32]
    np.testing.assert_array_equal(samples[-32:], expected)
    assert [flag[45] for flag in flags] == [1, beats != 32, beats <= 32, 7]
