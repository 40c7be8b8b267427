import numpy as np

from sagesync.hdl.sage.newton import Newton
from sagesync.model.sage.fast import newton as model
from sagesync.model.sage.fast.parameters import make_parameters
from sagesync.model.sage.fixed.correlator import sum_widths


def test_steps_guarded_and_not(drive, words, config):
    block, f, plan = Newton(config), config.formats, make_parameters(config).newton
    inputs, expected = [], []
    for number in range(60):
        start = number * block.latency
        s0, s1, s2 = (words(width, 2) for width in sum_widths(config))
        if number % 2:
            s1, s2 = s0[::-1] // [-9 - number, 20], s0 // 2
        moments = model.normalise(tuple(np.concatenate([s0, s1, s2])), plan)
        published = not config.expanded
        reference = np.array(moments[:2]) - published * words(8, 2)
        offset, floor_shift = int(words(f["offset"].width, 1)[0]), number % 7
        inputs += [
            (block.start, start, [1, 0]),
            (block.s0, start, [s0]),
            (block.s1, start + 1, [s1]),
            (block.s2, start + 3, [s2]),
            (block.floor_shift, start, [floor_shift]),
            (block.reference, start, [reference]),
            (block.offset, start + 1, [offset]),
        ]
        step, guarded = model.newton_step(moments, *reference, floor_shift, plan)
        expected.append((step, guarded, model.advance(offset, step, plan), moments[:2], 0))
    outputs = [block.step, block.guarded, block.advanced, block.moment, block.busy]
    traces = drive(block, 60 * block.latency + 1, inputs, outputs)
    assert list(zip(*traces, strict=True))[block.latency :: block.latency] == expected
    assert {guarded for _, guarded, *_ in expected} == {False, True}
