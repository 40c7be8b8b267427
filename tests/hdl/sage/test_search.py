import numpy as np

from sagesync.hdl.sage.search import Search
from sagesync.model.sage.fast.parameters import make_parameters
from sagesync.model.sage.fast.search import search


def test_the_peak_of_each_frame_even_after_an_abort(drive, words, vector, config):
    block, f = Search(config), config.formats
    tone = 2**12 * np.exp(2j * np.pi * 5 / 64 * np.arange(19))
    frames = [
        np.stack([tone.real, tone.imag], axis=1).astype(int),
        np.zeros((19, 2), int),
        *(words(f["product"].width - k, 19, 2) for k in range(5)),
    ]
    offsets = [0, 0, *words(f["offset"].width, 5)]
    starts = 100 + block.latency * np.arange(len(frames))
    inputs = [(block.valid, 0, [1] * 19 + [0]), (block.abort, 60, [1, 0])]
    for start, frame, offset in zip(starts, frames, offsets, strict=True):
        inputs += [
            (block.valid, start, [1] * 19 + [0]),
            (block.product, start, frame),
            (block.offset, start, [offset]),
        ]
    jump, busy = drive(block, starts[-1] + block.latency + 1, inputs, [block.jump, block.busy])
    plan, scratch = make_parameters(config).search, np.zeros((2, 2, 64), np.int64)
    expected = [search(vector(x), w, plan, scratch) for x, w in zip(frames, offsets, strict=True)]
    assert expected[:2] == [5, 0]
    for done, wanted in zip(starts + block.latency, expected, strict=True):
        assert (busy[done - 1], busy[done], jump[done]) == (1, 0, wanted)
