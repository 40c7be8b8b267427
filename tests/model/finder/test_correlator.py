import numpy as np
import pytest

from sagesync.model.arrays import complex_normal
from sagesync.model.finder.correlator import Correlator


@pytest.mark.parametrize(("bins", "segments", "offsets"), [(16, 1, 1), (32, 3, 7), (256, 19, 5)])
def test_the_compiled_loop_equals_the_same_steps_in_numpy(bins, segments, offsets):
    rng, first, stride, tiles = np.random.default_rng(0), 250, 3, 3
    spectra, band = complex_normal(rng, (segments, 256)), complex_normal(rng, (bins,))
    ceiling = rng.uniform(0.5, 2, (segments, tiles)) * bins
    score, power, offset = Correlator(band, first, stride, offsets)(
        spectra.astype("c8"), ceiling, 4, tiles
    )
    index = (first + stride * np.arange(offsets)[:, None] + np.arange(bins)) % 256
    outputs = np.abs(np.fft.ifft(spectra[:, index] * band, norm="forward")[..., : 4 * tiles]) ** 2
    tops = outputs.reshape(segments, offsets, tiles, 4).max(axis=3)
    scores = tops / np.minimum(outputs.mean(axis=2, keepdims=True), ceiling[:, None])
    best = scores.argmax(axis=1)
    assert np.array_equal(offset, best)
    np.testing.assert_allclose(score, scores.max(axis=1), rtol=1e-4)
    np.testing.assert_allclose(power, np.take_along_axis(tops, best[:, None], 1)[:, 0], rtol=1e-4)
