import itertools

import numpy as np
import pytest

from sagesync.model.arrays import complex_normal
from sagesync.model.likelihood import ml
from sagesync.model.likelihood.maximise import grid_bins


@pytest.mark.parametrize("block", [50, 1 << 18])
@pytest.mark.parametrize("transmitters", [1, 2, 3])
def test_the_grid_search_equals_least_squares_at_every_point(monkeypatch, transmitters, block):
    monkeypatch.setattr(ml, "_BLOCK_ELEMENTS", block)
    rng = np.random.default_rng(3)
    pilots, rows = complex_normal(rng, (transmitters, 10)), complex_normal(rng, (6, 10))
    bins, size = grid_bins(10, 0.07)
    points = np.array(list(itertools.product(bins / size, repeat=transmitters)))
    left = [
        np.linalg.lstsq((pilots * np.exp(2j * np.pi * np.outer(cfo, range(10)))).T, rows.T)[1]
        for cfo in points
    ]
    assert (ml.grid_peaks(rows, pilots, 0.07)[:, 0] == points[np.argmin(left, axis=0)]).all()
