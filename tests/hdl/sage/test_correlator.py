import numpy as np
import pytest

from sagesync.hdl.sage.correlator import Correlator
from sagesync.model.sage.fast import correlator as model
from sagesync.model.sage.fast.parameters import make_parameters


@pytest.mark.parametrize("quieter", [0, 3])
def test_products_and_moments_of_two_passes(drive, words, vector, config, quieter):
    block, f, plan = Correlator(config), config.formats, make_parameters(config).correlator
    inputs, expected = [], []
    for start, centre in ((0, 3), (30, 18)):
        centre = centre if config.expanded else -1
        x, pilot, phasor = (
            words(f[point].width - quieter, 19, 2) for point in ("residual", "pilot", "phasor")
        )
        inputs += [
            (block.start, start, [1, 0]),
            (block.centre, start, [centre]),
            (block.pilot, start + block.pilot_time, pilot),
            (block.phasor, start + block.pilot_time, phasor),
            (block.x, start + block.x_time, x),
        ]
        product = vector(0 * x)
        over = model.demodulate(vector(x), vector(pilot), vector(phasor), product, plan, None)
        sums = model.accumulate(product, centre, plan, None)
        expected.append((start + block.product_time, product[:, :19].T, sums, over != 0))
    outputs = [block.product, block.s0, block.s1, block.s2, block.summed, block.overflow]
    products, s0, s1, s2, summed, overflow = drive(block, 62, inputs, outputs)
    for first, product, sums, over in expected:
        done = first + 19
        np.testing.assert_array_equal(products[first:done], product)
        assert (*s0[done], *s1[done + 1], *s2[done + 3]) == sums
        assert (summed[done], overflow[done]) == (1, over)
