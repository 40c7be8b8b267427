import numpy as np
import pytest

from sagesync.model import InputError, waveform
from sagesync.model.air.pulses import RootRaisedCosine, Sinc

SYMBOLS = 1j ** np.random.default_rng(0).integers(0, 4, (2, 20))


def by_spectrum(times, rolloff):
    """The pulse, as the inverse Fourier transform of the root of a raised cosine."""
    frequency = (np.arange(2000) + 0.5) / 2000
    skirt = np.clip((frequency - (1 - rolloff) / 2) / rolloff, 0, 1)
    return np.cos(2 * np.pi * times[..., None] * frequency) @ np.cos(np.pi / 2 * skirt) / 1000


@pytest.mark.parametrize(("rolloff", "rate", "delay"), [(0.35, 2, 3.37), (0.25, 4, 0), (1, 2.5, 1)])
def test_a_train_is_the_sum_of_its_pulses(rolloff, rate, delay):
    times = (np.arange(110)[:, None] - delay) / rate - np.arange(20) - 3
    expected = (by_spectrum(times, rolloff) * (np.abs(times) <= 3 + 1e-9)) @ SYMBOLS[0]
    train = RootRaisedCosine(rolloff, rate, 6).train(SYMBOLS[0], np.array([delay]), 110)
    np.testing.assert_allclose(train[0], expected, atol=1e-5)


def test_plain_pilots_are_interpolated_by_sinc():
    expected = np.sinc(np.arange(30)[:, None] - 4.3 - np.arange(20)) @ SYMBOLS[0]
    np.testing.assert_allclose(Sinc().train(SYMBOLS[0], np.array([4.3]), 30)[0], expected)


def test_the_symbols_come_back_from_pilots_of_any_length():
    pulse = RootRaisedCosine(0.35, 2, 12)
    assert pulse.capacity(151) == pulse.capacity(152) == 64
    sent = SYMBOLS * (np.arange(20) < [[20], [11]])
    long, short = pulse.symbols_of(pulse.shaped(sent, 63).astype(np.complex64))
    assert (len(long), len(short)) == (20, 11)
    np.testing.assert_allclose(long / abs(long[0]), SYMBOLS[0], atol=1e-5)


def test_pilots_of_another_pulse_are_refused():
    pilots = RootRaisedCosine(0.3, 2, 12).shaped(SYMBOLS, 63)
    with pytest.raises(InputError, match="not symbols under the scenario's pulse"):
        RootRaisedCosine(0.35, 2, 12).symbols_of(pilots)
    with pytest.raises(InputError, match="too short"):
        RootRaisedCosine(0.35, 2, 12).capacity(24)


def test_the_named_waveform_has_the_same_pulse():
    pilot = waveform("rrc:rate=1M:rolloff=0.25", 2.4e6, symbols=SYMBOLS[0])
    (symbols,) = RootRaisedCosine(0.25, 2.4, 12).symbols_of(np.atleast_2d(pilot))
    np.testing.assert_allclose(symbols / abs(symbols[0]), SYMBOLS[0], atol=1e-6)
