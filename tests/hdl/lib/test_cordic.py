import pytest

from sagesync.hdl.lib.cordic import Cordic
from sagesync.model.arith.cordic import rotate


@pytest.mark.parametrize("vectoring", [False, True])
@pytest.mark.parametrize("iterations", [4, 15])
def test_turns_one_after_another(drive, words, iterations, vectoring):
    bits = iterations + 5
    block = Cordic(width=22, iterations=iterations, angle_bits=bits, vectoring=vectoring)
    vectors, angles, period = words(22, 30, 2), words(bits, 30), block.latency
    inputs = [
        (block.start, 0, ([1] + [0] * (period - 1)) * 30),
        (block.vector, 0, vectors.repeat(period, axis=0)),
        (block.angle, 0, angles.repeat(period)),
    ]
    outputs = [block.result, block.result_angle, block.busy]
    results, turned, busy = drive(block, 30 * period + 1, inputs, outputs)
    assert busy[: period + 1] == [0] + [1] * (period - 1) + [0]
    for k, (vector, angle) in enumerate(zip(vectors, angles, strict=True), 1):
        expected = rotate(*vector, angle, bits, iterations, vectoring)
        assert (*results[k * period], turned[k * period]) == expected
