import warnings

import numpy as np
import pytest

from sagesync import model
from sagesync.model import check_pilots, waveform

RNG = np.random.default_rng(0)
BITS = RNG.integers(0, 2, (2, 64))


def said(pilots, **settings):
    with warnings.catch_warnings(record=True, action="always") as caught:
        check_pilots(pilots, **settings)
    return "\n".join(str(each.message) for each in caught)


# A delay of one sample moves a Zadoff-Chu sequence by root / length cycles per sample.
@pytest.mark.parametrize(("root", "amount"), [(1, "27.6 kHz"), (25, "691 kHz"), (138, "27.6 kHz")])
def test_zadoff_chu_confuses_delay_with_offset(root, amount):
    with pytest.warns(model.AmbiguityWarning, match=f"pilot 0 .* one sample looks like {amount};"):
        check_pilots(waveform(f"zc:139:{root}"), sample_rate=3.84e6)


def test_only_shifts_within_the_range_and_the_delay_count():
    # 11 * 25 is -3 modulo 139, and no shorter delay comes within 4/139 of zero.
    pilot = waveform("zc:139:25")
    assert "11 samples look like 0.0216 cycles per sample" in said(pilot, cfo_range=2 / 139)
    assert not said(pilot, cfo_range=2 / 139, max_delay=10)
    assert not said(pilot, cfo_range=1 / 139)
    assert not said(pilot, max_delay=0)


@pytest.mark.parametrize("band", [1, 0.1, 0.01])
def test_a_chirp_is_reported_by_its_slope_however_slow(band):
    chirp = np.exp(1j * np.pi * band * np.arange(-500, 500) ** 2 / 1000)
    amount = f"{band * 500:g} Hz"
    assert f"one sample looks like {amount};" in said(np.pad(chirp, 900), sample_rate=500e3)


def test_an_oversampled_sequence_is_reported_too():
    assert "samples look like 75 kHz" in said(waveform("lte-pss:0", 1.92e6), sample_rate=1.92e6)


def test_many_such_pilots_get_one_short_message():
    message = said(waveform("zc:139:1-32"), sample_rate=3.84e6)
    assert "pilots 0, 1, 2 and 29 more" in message and len(message) < 240


@pytest.mark.parametrize("pilots", [BITS, BITS[0] + 1j * BITS[1], [2 * BITS[0] - 1, BITS[1]]])
def test_bits_are_warned_of(pilots):
    assert "only 0 and 1" in said(pilots)


def test_ordinary_pilots_get_no_warning():
    names = "gps:1-4 lte:301 nr:0 ble zigbee wifi lora:5:1M mls:7 gold:5:0-9 rrc:0xA7C19E:sps=4"
    ordinary = [waveform(name, 20e6) for name in names.split()]
    ordinary += [1j ** RNG.integers(0, 4, (16, length)) for length in (32, 151)]
    ordinary += [
        1 - 2 * BITS,
        np.ones(64),
        [np.ones(64), np.ones(20)],
        np.tile(np.eye(2), 32)[:1] * 2,
    ]
    ordinary += [np.kron(np.eye(2), np.ones(32)), np.exp(0.3j * np.arange(64)), [1, 1]]
    assert [said(pilots) for pilots in ordinary] == [""] * len(ordinary)
    for config in map(model.preset, model.PRESETS):
        assert not said(config.pilots, cfo_range=config.cfo_range)
