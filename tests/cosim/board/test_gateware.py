"""The board design at its pins, with no host code and no wall clock."""

from dataclasses import replace

import numpy as np
import pytest

from sagesync.hdl.board.design import cycles_per_bit
from sagesync.hdl.board.protocol import (
    MOST_DATA,
    TIMEOUT_BITS,
    decode_frame,
    encode_frame,
    identity,
)
from sagesync.model import InputError

HELLO, DATA = 0, 1
LONG_ENOUGH = 80_000


def term(value):
    return (value << 1).to_bytes(3, "little")


def total(value):
    return b"\x00" + value.to_bytes(6, "little")


def replies(board, line, cycles=LONG_ENOUGH):
    return [decode_frame(part) for part in board.run(cycles, line).split(b"\xc0") if part]


def ask(board, *request, data=b"", cycles=LONG_ENOUGH):
    """``(state, bytes taken, data)`` of the one reply."""
    (reply,) = replies(board, encode_frame(bytes(request) + data), cycles)
    assert reply[:2] == bytes([1, request[0]])
    return reply[2], reply[3], reply[12:]


@pytest.fixture
def board(toy, power_up):
    board = power_up(toy)
    assert board.self_test()
    assert replies(board, encode_frame(bytes([0, HELLO]))) == [b"\x01\x00\x03\x00" + identity(toy)]
    return board


def test_the_self_test_fails_when_one_stream_differs_from_the_golden_words(toy, power_up):
    board = power_up(replace(toy, golden_count=3))
    assert not board.self_test()
    assert ask(board, 1, HELLO)[0] == 2


def test_a_repeated_request_is_answered_again_and_acts_once(board):
    assert ask(board, 1, DATA, data=term(0xDBC0)) == (3, 3, total(0xDBC0))
    assert ask(board, 1, DATA, data=term(0xDBC0)) == (3, 3, total(0xDBC0))
    assert ask(board, 2, DATA, data=term(1)) == (3, 3, total(0xDBC1))


def test_hello_resets_the_core_and_a_beat_that_was_half_sent(board):
    ask(board, 1, DATA, data=term(9) + term(9)[:2])
    ask(board, 2, HELLO)
    assert ask(board, 3, DATA, data=term(1))[2] == total(1)


def test_data_before_a_hello_is_not_taken(toy, power_up):
    board = power_up(toy)
    board.self_test()
    assert ask(board, 5, DATA, data=term(1)) == (1, 0, b"")


def test_a_full_reply_holds_the_input_back(board):
    _, taken, data = ask(board, 1, DATA, data=term(1) * 80)
    assert data == b"".join(map(total, range(1, 81)))[:MOST_DATA]
    assert 3 * (MOST_DATA // 7) < taken < MOST_DATA


@pytest.mark.parametrize(
    "garbage",
    [
        np.random.default_rng(1).bytes(700),
        b"\xc0\x01\x01\xdb",
        b"\xc0\x00\x00\x00\x00\xc0",
        encode_frame(b"\x07"),
        encode_frame(b"\x07\x01" + term(1) * 81),
        encode_frame(b"\x07\x01" + term(1)).replace(b"\x07", b"\x06"),
    ],
    ids=["noise", "cut in an escape", "empty", "too short", "too long", "wrong checksum"],
)
def test_garbage_gets_no_reply_and_changes_nothing(board, garbage):
    assert replies(board, garbage) == []
    assert ask(board, 1, DATA, data=term(4))[2] == total(4)


@pytest.mark.parametrize(
    ("pause_bits", "answers"), [(TIMEOUT_BITS - 500, 1), (TIMEOUT_BITS + 500, 0)]
)
def test_a_frame_that_pauses_too_long_is_dropped(board, pause_bits, answers):
    frame = encode_frame(bytes([1, DATA]) + term(1))
    board.run(8 * pause_bits, frame[:4])
    assert len(replies(board, frame[4:])) == answers


@pytest.mark.parametrize(
    ("clock_mhz", "rate"), [(8, 0.98), (8, 1.02), (20.25, 0.97), (20.25, 1.03)]
)
def test_the_line_tolerates_an_adapter_whose_rate_is_off(toy, power_up, clock_mhz, rate):
    board = power_up(toy, clock_mhz, rate)
    board.self_test()
    ask(board, 1, HELLO)
    values = [0x0000, 0xFFFF, 0x5555, 0xAAAA] * 5
    answer = ask(board, 2, DATA, data=b"".join(map(term, values)))[2]
    assert answer == b"".join(total(int(each)) for each in np.cumsum(values))


def test_a_clock_too_slow_for_the_line_is_refused():
    with pytest.raises(InputError, match="8 or more"):
        cycles_per_bit(7.5)
