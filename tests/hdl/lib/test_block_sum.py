import gc

import numpy as np
import pytest

from sagesync.hdl.lib.block_sum import BlockSum


@pytest.mark.parametrize(("length", "block"), [(8, 2), (9, 4), (11, 8)])
def test_two_frames_with_gaps(drive, words, length, block):
    unit, given = BlockSum(width=10, length=length, block=block), words(10, 80, 2)
    valid = np.random.default_rng(0).permutation(80) < 2 * length
    inputs = [(unit.valid, 0, [*valid, 0]), (unit.word, 0, given)]
    summed, sums, last = map(np.array, drive(unit, 82, inputs, [unit.summed, unit.sum, unit.last]))
    frames = np.pad(given[valid].reshape(2, length, 2), ((0, 0), (-length % block, 0), (0, 0)))
    np.testing.assert_array_equal(sums[summed == 1], frames.reshape(-1, block, 2).sum(axis=1))
    assert (
        np.flatnonzero(last).tolist() == (np.flatnonzero(valid)[length - 1 :: length] + 1).tolist()
    )


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_a_block_is_a_power_of_two():
    with pytest.raises(ValueError, match="power of two"):
        BlockSum(width=10, length=9, block=3)
    gc.collect()
