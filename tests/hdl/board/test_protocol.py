from amaranth.lib import data
from hypothesis import given
from hypothesis import strategies as st

from sagesync.hdl.board.protocol import BeatCodec, decode_frame, encode_frame, identity
from sagesync.model import preset
from sagesync.model.axis import Beat

bodies = st.lists(st.sampled_from(b"\xc0\xdb\xdc\xdd") | st.integers(0, 255), min_size=1).map(bytes)

CODEC = BeatCodec(
    {"a": data.StructLayout({"data": 12, "last": 1}), "b": data.StructLayout({"data": 16})},
    {"x": data.StructLayout({"data": 4}), "y": data.StructLayout({"data": 70, "last": 1})},
)


def test_a_frame_ends_in_the_published_check_value_of_crc_32():
    assert encode_frame(b"123456789") == b"\xc0123456789\x26\x39\xf4\xcb\xc0"


@given(bodies)
def test_any_body_survives_framing_and_holds_no_end_byte(body):
    inside = encode_frame(body)[1:-1]
    assert 0xC0 not in inside
    assert decode_frame(inside) == body


@given(bodies, st.integers(0, 1000), st.integers(0, 7))
def test_a_flipped_bit_or_a_lost_byte_is_noticed(body, place, bit):
    inside = encode_frame(body)[1:-1]
    before, after = inside[: place % len(inside)], inside[place % len(inside) :]
    assert decode_frame(before + bytes([after[0] ^ 1 << bit]) + after[1:]) is None
    assert decode_frame(before + after[1:]) is None


def test_beats_toward_the_core_have_one_size_with_the_stream_in_the_lowest_bits():
    assert CODEC.encode(Beat("a", {"data": -1, "last": 0})) == b"\xfe\x1f\x00"
    assert CODEC.encode(Beat("b", {"data": 0x8000})) == b"\x01\x00\x01"


@given(st.lists(st.integers(0, 2**70 - 1)), st.integers(1, 12))
def test_beats_from_the_core_are_found_however_the_bytes_are_cut(values, size):
    beats = [
        Beat("x", {"data": v}) if v < 16 else Beat("y", {"data": v, "last": v & 1}) for v in values
    ]
    line, received, found = b"".join(map(CODEC.encode, beats)), bytearray(), []
    for first in range(0, len(line), size):
        received += line[first : first + size]
        found += CODEC.take_outputs(received)
    assert (found, received) == (beats, b"")


def test_the_identity_follows_the_hardware_and_not_its_name_or_clock():
    config = preset("paper-2x1")
    assert identity(config.replace(name="mine", clock_mhz=50)) == identity(config)
    others = [
        config.replace(max_sweeps=9),
        config.replace(pilots=config.pilots[::-1]),
        config.with_formats({"gain": {"rounding": "trunc"}}),
    ]
    assert len({identity(each) for each in (config, *others)}) == 4
