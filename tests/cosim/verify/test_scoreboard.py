import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sagesync.cosim import Scoreboard
from sagesync.model import RESULT, CheckError, preset
from sagesync.model.axis import Transfers
from sagesync.vectors.adapter import stimulus_of

TRAFFIC = stimulus_of(preset("paper-2x1"))


def beats(**changes):
    """Five frames of two beats, with these fields of frame 3, beat 1 changed."""
    results = np.zeros(10, RESULT)
    results["link"] = np.arange(10) % 2
    for name, value in changes.items():
        results[name][7] = value
    return TRAFFIC.results.beats(results, last=np.arange(10) % 2)


def scored(actual, *, exact=True, cuts=()):
    board = Scoreboard(TRAFFIC.streams, exact=exact)
    board.expect("m_axis", beats())
    for part in np.split(np.arange(len(actual)), sorted(cuts)):
        board.receive("m_axis", Transfers(actual[part], 100 + part))
    return board


@given(st.lists(st.integers(0, 10)))
def test_a_mismatch_is_placed_however_the_beats_arrive(cuts):
    board = scored(beats(gain_im=-5), cuts=cuts)
    assert (board.frames["m_axis"], board.bad_frames) == (5, 1)
    assert [str(each) for each in board.mismatches] == [
        "m_axis frame 3, beat 1, cycle 107: gain_im expected 0, actual -5"
    ]


@pytest.mark.parametrize("bit", range(0, 193, 8))
def test_any_bit_counts(bit):
    actual = beats()
    actual.view("<u4").reshape(10, -1)[2, bit // 32] ^= 1 << bit % 32
    with pytest.raises(CheckError, match="frame 1, beat 0"):
        scored(actual).check()


def test_beats_too_many_or_too_few_fail():
    scored(beats()).check()
    with pytest.raises(CheckError, match="1 more beats are expected"):
        scored(beats()[:9]).check()
    with pytest.raises(CheckError, match="no input asked for"):
        scored(np.resize(beats(), 11)).check()


def test_without_exactness_only_framing_counts():
    assert not scored(beats(offset=1, sweeps=2, status=1), exact=False).mismatches
    for change in ({"link": 0}, {"antenna": 1}, {"status": 8}):
        assert [each.field for each in scored(beats(**change), exact=False).mismatches] == [*change]
