"""The bytes on the serial line. The gateware and the host both take them from here."""

import hashlib
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum, IntFlag
from typing import Any, Self

from amaranth.lib import data, stream, wiring

from ...model.axis import Beat
from ...model.cores import AnyConfig

VERSION = 1
BAUD = 1_000_000
LEAST_CYCLES_PER_BIT = 8

# SLIP's framing bytes (RFC 1055).
END, ESCAPE, ESCAPED_END, ESCAPED_ESCAPE = 0xC0, 0xDB, 0xDC, 0xDD
CHECKSUM_BYTES = 4
IDENTITY_BYTES = 8
MOST_DATA = 240
"""Bytes of beats in one request, and in one reply."""
QUIET_CYCLES = 4096
"""The board replies once the core has taken and given nothing for this long."""
TIMEOUT_BITS = 16384
"""The board drops a frame that pauses for this many bit times."""


class Command(IntEnum):
    """A request is ``sequence, command, data...``."""

    HELLO = 0
    """Reset the core and begin a session."""
    DATA = 1
    """Offer the data to the core. Sent twice with one sequence number, it acts once."""


class State(IntFlag):
    """A reply is ``version, sequence, state, bytes taken, identity, data...``."""

    SELF_TEST_PASSED = 1
    IN_SESSION = 2


def identity(config: AnyConfig) -> bytes:
    """The bytes by which a bitstream of ``config`` identifies itself."""
    return hashlib.sha256(config.hardware_digest.encode()).digest()[:IDENTITY_BYTES]


def encode_frame(body: bytes) -> bytes:
    """``body`` and its CRC-32, escaped, between two END bytes. The first ends any garbage."""
    content = body + zlib.crc32(body).to_bytes(CHECKSUM_BYTES, "little")
    content = content.replace(bytes([ESCAPE]), bytes([ESCAPE, ESCAPED_ESCAPE]))
    return bytes([END, *content.replace(bytes([END]), bytes([ESCAPE, ESCAPED_END])), END])


def decode_frame(between_ends: bytes) -> bytes | None:
    """The body of a frame, or None if its checksum or an escape is wrong."""
    content = between_ends.replace(bytes([ESCAPE, ESCAPED_END]), bytes([END]))
    content = content.replace(bytes([ESCAPE, ESCAPED_ESCAPE]), bytes([ESCAPE]))
    body = content[:-CHECKSUM_BYTES]
    return body if body and encode_frame(body)[1:-1] == between_ends else None


@dataclass(frozen=True)
class BeatCodec:
    """Encodes beats as bytes, least significant first. Each direction numbers its streams from 0.

    Toward the core every beat has one size: the stream's number in the lowest bits, then the
    payload. From the core a beat is one byte with the stream's number, then the payload.
    """

    inputs: dict[str, data.Layout]
    outputs: dict[str, data.Layout]

    @classmethod
    def of(cls, core: wiring.Component) -> Self:
        codec = cls({}, {})
        for name, member in core.signature.members.items():
            if member.is_signature and isinstance(member.signature, stream.Signature):
                side = codec.inputs if member.flow == wiring.In else codec.outputs
                port: Any = getattr(core, name)
                side[name] = data.Layout.cast(port.payload.shape())
        return codec

    @property
    def number_bits(self) -> int:
        return (len(self.inputs) - 1).bit_length()

    @property
    def input_bytes(self) -> int:
        return -(-(self.number_bits + max(each.size for each in self.inputs.values())) // 8)

    def output_bytes(self, name: str) -> int:
        return 1 + -(-self.outputs[name].size // 8)

    def encode(self, beat: Beat) -> bytes:
        if beat.stream in self.outputs:
            word = _pack(beat, self.outputs[beat.stream]) << 8
            word |= list(self.outputs).index(beat.stream)
            return word.to_bytes(self.output_bytes(beat.stream), "little")
        word = _pack(beat, self.inputs[beat.stream]) << self.number_bits
        word |= list(self.inputs).index(beat.stream)
        return word.to_bytes(self.input_bytes, "little")

    def take_outputs(self, received: bytearray) -> Iterator[Beat]:
        """Remove each whole beat from the front of ``received``."""
        names = list(self.outputs)
        while received and len(received) >= (size := self.output_bytes(names[received[0]])):
            name, word = names[received[0]], int.from_bytes(received[1:size], "little")
            del received[:size]
            layout = self.outputs[name]
            yield Beat(name, {str(k): (word >> f.offset) % 2**f.width for k, f in layout})


def _pack(beat: Beat, layout: data.Layout) -> int:
    placed = ((layout[key], int(value)) for key, value in beat.fields.items())
    return sum((value % 2**field.width) << field.offset for field, value in placed)
