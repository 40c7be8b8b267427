import numpy as np

from sagesync.hdl.ofdm.dc import DcFilter
from sagesync.model.ofdm import preset
from sagesync.model.ofdm.reference import remove_mean


def test_the_dc_filter_is_the_float_one_rounded(clocked):
    block = DcFilter(preset("wifi"))
    real = np.random.default_rng(0).choice([-32768, 32767, 5], 80)
    (got,) = clocked(block, [(block.samples[0].re, real)], [block.filtered[0].re])
    assert np.array_equal(
        got[block.latency :], np.round(remove_mean(real, 16).real)[: -block.latency]
    )
