import numpy as np
import pytest
from scipy.special import erfc

from sagesync.model import InputError, detection
from sagesync.model.arrays import complex_normal


@pytest.mark.parametrize("same_symbol", [False, True])
@pytest.mark.parametrize("points", [detection.BPSK, detection.QPSK])
def test_noiseless_data_are_recovered_only_from_the_right_start(points, same_symbol):
    rng = np.random.default_rng(0)
    cfo, channel = rng.uniform(-0.5, 0.5, (40, 2, 3)), complex_normal(rng, (40, 2, 3))
    sent = rng.integers(0, len(points), (40, 1 if same_symbol else 3, 70))
    links = channel[..., None] * np.exp(2j * np.pi * cfo[..., None] * np.arange(32, 102))
    samples = (links * points[sent][:, None]).sum(axis=2)
    np.testing.assert_allclose(detection.receive(points[sent], cfo, channel, start=32), samples)

    def errors(start):
        decided = detection.detect(
            samples, cfo, channel, points, start=start, same_symbol=same_symbol
        )
        return np.mean(decided != sent)

    assert errors(32) == 0
    assert errors(31) > 0.2


@pytest.mark.parametrize(("points", "bits"), [(detection.BPSK, 1), (detection.QPSK, 2)])
def test_the_error_rate_in_white_noise_is_the_textbook_one(points, bits):
    rng, snr = np.random.default_rng(1), 2.0
    sent, link = rng.integers(0, len(points), (1, 1, 200_000)), (0.123, [[[1j]]])
    samples = detection.receive(points[sent], *link, start=0)
    samples += complex_normal(rng, sent.shape) / np.sqrt(snr)
    errors = detection.bit_errors(sent, detection.detect(samples, *link, points, start=0))
    assert errors.mean() / bits == pytest.approx(erfc(np.sqrt(snr / bits)) / 2, rel=0.04)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"channel": [1, 1]}, "channel must be"),
        ({"samples": np.ones((2, 8))}, "do not fit"),
        ({"constellation": [1]}, "two symbols"),
        ({"channel": np.ones((1, 1, 7))}, "hypotheses"),
        ({"start": "end"}, "start"),
    ],
)
def test_bad_arguments_are_named(options, message):
    good = {"samples": np.ones(8), "cfo": 0, "channel": np.ones((1, 1, 2)), "start": 0}
    with pytest.raises(InputError, match=message):
        detection.detect(**{**good, "constellation": detection.QPSK, **options})
