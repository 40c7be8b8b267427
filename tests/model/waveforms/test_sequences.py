"""The sequences, against the values that the standards publish and against py3gpp."""

import numpy as np
import py3gpp
import pytest

from sagesync.model import InputError
from sagesync.model.waveforms import sequences

# IS-GPS-200, table 3-Ia: the first ten chips of PRN 1 to 32, in octal.
FIRST_CHIPS = (
    "1440 1620 1710 1744 1133 1455 1131 1454 1626 1504 1642 1750 1764 1772 1775 1776 "
    "1156 1467 1633 1715 1746 1763 1063 1706 1743 1761 1770 1774 1127 1453 1625 1712"
)


def text(bits):
    return "".join(map(str, bits))


def correlation(a, b):
    return np.fft.ifft(np.fft.fft(a) * np.fft.fft(b).conj())


def test_gps_codes_begin_as_published():
    first = [f"{int(text(sequences.gps_ca(prn)[:10]), 2):o}" for prn in range(1, 33)]
    assert first == FIRST_CHIPS.split()


@pytest.mark.parametrize("degree", sequences.PREFERRED_PAIRS)
def test_gold_sequences_have_golds_three_correlations(degree):
    a, b = (sequences.bipolar(sequences.gold(degree, index)) for index in (1, 7))
    t = 2 ** (degree // 2 + 1) + 1
    assert set(np.rint(correlation(a, b).real)) == {-t, -1, t - 2}


def test_an_m_sequence_obeys_its_polynomial_and_begins_with_its_state():
    bits = sequences.m_sequence(7, (7, 6), (0, 0, 0, 0, 0, 1, 0))
    assert len(bits) == 127 and text(bits[:7]) == "0000010"
    np.testing.assert_array_equal(bits, np.roll(bits, 7) ^ np.roll(bits, 6))
    with pytest.raises(InputError, match="not a primitive polynomial"):
        sequences.m_sequence(4, (4, 3, 2, 1))


@pytest.mark.parametrize(("length", "root"), [(139, 25), (64, 7), (1_000_003, 999_999)])
def test_zadoff_chu_is_orthogonal_to_its_shifts(length, root):
    chips = sequences.zadoff_chu(length, root)
    assert chips[1] == pytest.approx(np.exp(-1j * np.pi * root * (1 + length % 2) / length))
    assert abs(np.vdot(chips, np.roll(chips, 5))) < 1e-6


@pytest.mark.parametrize("sector", range(3))
def test_the_primary_signals(sector):
    np.testing.assert_array_equal(sequences.nr_pss(sector), py3gpp.nrPSS(sector))
    n = np.r_[0:31, 32:63]
    lte = np.exp(-1j * np.pi * (25, 29, 34)[sector] * n * (n + 1) / 63)
    np.testing.assert_allclose(sequences.lte_pss(sector), lte, atol=1e-11)


# TS 36.211, table 6.11.2.1-1.
@pytest.mark.parametrize(
    ("group", "m0", "m1"), [(0, 0, 1), (29, 29, 30), (30, 0, 2), (59, 0, 3), (167, 2, 9)]
)
def test_the_secondary_signal_follows_the_standards_table(group, m0, m1):
    s, c, z = (
        np.array([1 - 2 * int(bit) for bit in bits])
        for bits in (
            "0000100101100111110001101110101",
            "0000101011101100011111001101001",
            "0000111001101111101000100101011",
        )
    )
    n = np.arange(31)
    for subframe, (a, b) in {0: (m0, m1), 5: (m1, m0)}.items():
        made = sequences.lte_sss(3 * group + 2, subframe)
        np.testing.assert_array_equal(made[0::2], s[(n + a) % 31] * c[(n + 2) % 31])
        odd = s[(n + b) % 31] * c[(n + 5) % 31] * z[(n + a % 8) % 31]
        np.testing.assert_array_equal(made[1::2], odd)


def test_the_chips_of_802_15_4_are_those_of_its_table():
    assert [text(sequences.oqpsk_chips(symbol)) for symbol in (0, 7, 10)] == [
        "11011001110000110101001000101110",
        "10011100001101010010001011101101",
        "01111011100011001001011000000111",
    ]
