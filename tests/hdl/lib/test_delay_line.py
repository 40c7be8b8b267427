import numpy as np
import pytest
from amaranth import Module, Signal

from sagesync.hdl.lib.delay_line import DelayLine


@pytest.mark.parametrize("length", [0, 1, 11, 12, 17, 18, 33])
def test_a_delay_reads_zero_before_the_stream(clocked, length):
    m, word, valid = Module(), Signal(8), Signal()
    late = DelayLine(m, valid, length + 2).past("late", word, length, latency=2)
    n = np.arange(100)
    (got,) = clocked(m, [(word, n + 1), (valid, n >= 5)], [late])
    assert np.array_equal(got, np.where(n >= 7 + length, n + 1 - length, 0))
