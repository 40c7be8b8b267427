"""The pyserial host against the Verilated board design, over a pseudo-terminal."""

import os
from dataclasses import replace

import numpy as np
import pytest

from sagesync.cosim import run_engine
from sagesync.cosim.board import Beat, BoardLink, estimate_on_board, simulated_board
from sagesync.cosim.board.simulation import on_terminal
from sagesync.hdl.board.protocol import decode_frame, encode_frame
from sagesync.model import CheckError, InputError, fixed, pilot_packet, preset
from sagesync.model.sage.streams import SageStreams

PATIENT = 5.0
CONFIG = preset("paper-2x1")


def noisy(seed, chance):
    """Drops, changes or invents a byte, each with this chance."""
    rng = np.random.default_rng(seed)

    def disturb(line):
        out = bytearray()
        for byte in line:
            fault, other = rng.random() // chance, int(rng.integers(1, 256))
            out += bytes({0: [], 1: [byte ^ other], 2: [byte, other]}.get(fault, [byte]))
        return bytes(out)

    return disturb


def terms(values):
    return [Beat("s_term", {"data": v, "last": int(v % 5 == 0)}) for v in values]


def data_of(beats, stream):
    return [beat.fields["data"] for beat in beats if beat.stream == stream]


@pytest.fixture
def board(toy, power_up):
    board = power_up(toy)
    board.self_test()
    return board


@pytest.mark.parametrize("chance", [1e-12, 5e-4])
def test_every_beat_passes_once_whatever_the_line_does(toy, board, chance):
    values = np.random.default_rng(0).integers(0, 2**16, 700).tolist()
    with on_terminal(board, noisy(1, chance), noisy(2, chance)) as port:
        with BoardLink(port, toy) as link:
            out = list(link.exchange(terms(values)))
    assert data_of(out, "m_sum") == np.cumsum(values).tolist()
    assert data_of(out, "m_count") == [n for n, v in enumerate(values, 1) if v % 5 == 0]
    assert link.retries > 5 or chance < 1e-6


def test_sequence_numbers_wrap(toy, board):
    with on_terminal(board) as port, BoardLink(port, toy, timeout=PATIENT) as link:
        for count in range(1, 270):
            (beat,) = link.exchange(terms([1]), until=lambda _: True)
            assert beat.fields["data"] == count


def test_a_callback_may_answer_none_for_not_yet(toy, board):
    with on_terminal(board) as port, BoardLink(port, toy, timeout=PATIENT) as link:
        out = list(link.exchange(terms([1, 2, 5]), until=lambda beat: beat.fields.get("last")))
    assert (data_of(out, "m_sum"), data_of(out, "m_count")) == ([1, 3, 8], [3])


def test_the_port_is_asked_for_low_latency_and_may_refuse(toy, board, monkeypatch):
    asked = []

    def refuse(_port, wanted):
        asked.append(wanted)
        raise ValueError("Failed to update ASYNC_LOW_LATENCY flag")

    monkeypatch.setattr("serial.Serial.set_low_latency_mode", refuse)
    with on_terminal(board) as port, BoardLink(port, toy, timeout=PATIENT):
        assert asked == [True]


def test_the_host_waits_for_a_busy_core_and_gives_up_on_a_hung_one(toy, board):
    with on_terminal(board) as port, BoardLink(port, toy, timeout=PATIENT) as link:
        busy = [Beat("s_pause", {"data": toy.timeout()}), *terms([3, 4])]
        assert data_of(link.exchange(busy), "m_sum") == [3, 7]
        with pytest.raises(CheckError, match="has stopped with work left"):
            list(link.exchange([Beat("s_pause", {"data": 2**20 - 1}), *terms([3, 4])]))
        link.reset()
        assert data_of(link.exchange(terms([2])), "m_sum") == [2]


def test_a_bitstream_of_another_configuration_is_refused_and_the_port_freed(toy, board):
    with on_terminal(board) as port:
        with pytest.raises(InputError, match="built from another configuration"):
            BoardLink(port, replace(toy, hardware_digest="other"), timeout=PATIENT)
        with BoardLink(port, toy, timeout=PATIENT):
            with pytest.raises(InputError, match="cannot open the serial port"):
                BoardLink(port, toy)


def test_a_board_that_failed_its_self_test_is_refused(toy, power_up):
    with on_terminal(power_up(replace(toy, golden_count=3))) as port:
        with pytest.raises(CheckError, match="failed its power-on self-test"):
            BoardLink(port, toy, timeout=PATIENT)


def test_a_board_that_restarts_is_noticed(toy, board):
    cuts = []

    def cut_the_power(line):
        if cuts and cuts.pop():
            board.reset()
            board.self_test()
        return line

    with on_terminal(board, cut_the_power) as port, BoardLink(port, toy, timeout=PATIENT) as link:
        cuts.append(True)
        with pytest.raises(CheckError, match="restarted"):
            list(link.exchange(terms([1])))


def test_a_board_that_stops_answering_is_noticed(toy, board):
    unplugged = []
    with on_terminal(board, lambda line: b"" if unplugged else line) as port:
        with BoardLink(port, toy, timeout=0.1) as link:
            unplugged.append(True)
            with pytest.raises(CheckError, match="stopped answering"):
                list(link.exchange(terms([1])))


def test_another_version_of_the_link_is_refused(toy, board):
    held = bytearray()

    def newer(line):
        held.extend(line)
        if held.count(0xC0) < 2:
            return b""
        return encode_frame(b"\x02" + decode_frame(bytes(held[1:-1]))[1:])

    with on_terminal(board, from_board=newer) as port:
        with pytest.raises(InputError, match="version 2"):
            BoardLink(port, toy, timeout=PATIENT)


def test_a_port_with_nothing_behind_it_is_named(toy, tmp_path):
    controller, terminal = os.openpty()
    try:
        with pytest.raises(
            InputError, match=f"no sagesync board answers on {os.ttyname(terminal)}"
        ):
            BoardLink(os.ttyname(terminal), toy, timeout=0.01)
    finally:
        os.close(controller)
        os.close(terminal)
    (tmp_path / "plain").write_text("kept")
    for name in ("absent", "plain"):
        with pytest.raises(InputError, match=f"cannot open the serial port .*{name}"):
            BoardLink(str(tmp_path / name), toy)
    assert (tmp_path / "plain").read_text() == "kept"


def assert_same(board, model):
    for name in ("cfo", "channel", "residual_power", "sweeps", "status"):
        np.testing.assert_array_equal(getattr(board, name), getattr(model, name))


@pytest.mark.parametrize("track", [False, True])
def test_the_board_engine_equals_the_model_over_a_bad_line(track):
    samples = CONFIG.draw(6, 20.0, antennas=2).samples
    with simulated_board(CONFIG, to_board=noisy(3, 4e-4), from_board=noisy(4, 4e-4)) as port:
        with BoardLink(port, CONFIG) as earlier_user:
            stream, beats = SageStreams(CONFIG).packet(pilot_packet(-CONFIG.pilots))
            assert not list(earlier_user.exchange(stream.one_by_one(beats)))
        board = estimate_on_board(samples, CONFIG, port, track=track)
        with pytest.raises(InputError, match="another configuration"):
            estimate_on_board(samples, preset("fading-2x1"), port)
    assert_same(board, fixed.estimate(samples, CONFIG, track=track))


def test_the_port_called_simulated_needs_no_board():
    samples = CONFIG.draw(2, 20.0).samples
    board = run_engine("board", samples, CONFIG, port="simulated")
    assert_same(board, fixed.estimate(samples, CONFIG))


@pytest.mark.long
def test_lanes_and_a_frame_longer_than_a_request():
    config = preset("relay-4").replace(lanes=2)
    samples = config.draw(2, 20.0, antennas=3).samples
    assert_same(estimate_on_board(samples, config, "simulated"), fixed.estimate(samples, config))
