"""The power-on self-test."""

import zlib
from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..adapter import Golden
from ..lib.block import Block
from .checksum import Checksum
from .protocol import BeatCodec
from .store import ByteStore

# An iCE40's block RAM reads as zero for some microseconds after configuration.
_SETTLING_BITS = 12
# A checksum takes ten cycles for a byte, and the rest is faster.
_CYCLES_PER_BYTE = 16


class SelfTest(Block):
    """Plays the golden stimulus on ``o``, and compares what comes on ``i`` with the model's answer.

    Each output stream, told apart by ``source``, is folded into a CRC-32 of its own, so that the
    answer needs no memory and the streams may interleave in any way. ``passed`` rises when all
    the CRCs are right, and ``failed`` when time runs out first. ``waiting`` is high at the start,
    while the core should be held in reset.
    """

    def __init__(self, golden: Golden, codec: BeatCodec, timeout: int) -> None:
        pipes = {"i": In(stream.Signature(8)), "o": Out(stream.Signature(8))}
        flags = {"waiting": Out(1, init=1), "passed": Out(1), "failed": Out(1)}
        super().__init__(pipes | flags | {"source": In(range(len(codec.outputs)))})
        self._stimulus = b"".join(map(codec.encode, golden.stimulus))
        self._answers = [
            b"".join(codec.encode(beat) for beat in golden.expected if beat.stream == name)
            for name in codec.outputs
        ]
        packets = 1 + sum(beat.fields.get("last", 0) for beat in golden.stimulus)
        moved = len(self._stimulus) + sum(map(len, self._answers))
        self._limit = 2**_SETTLING_BITS + packets * timeout + _CYCLES_PER_BYTE * moved

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.rom = rom = ByteStore(len(self._stimulus), content=self._stimulus)
        wiring.connect(m, rom.o, wiring.flipped(self.o))

        timer = Signal(self._limit.bit_length() + 1)
        m.d.sync += [timer.eq(timer + 1), self.waiting.eq(self.waiting & ~timer[_SETTLING_BITS])]
        m.d.comb += rom.play.eq(self.waiting & timer[_SETTLING_BITS])

        checksums = [Checksum() for _ in self._answers]
        right = Signal(len(self._answers), name="checksums_match")
        took = self.i.valid & self.i.ready
        m.d.sync += self.i.ready.eq(~took & ~Cat(each.busy for each in checksums).any())
        for number, (checksum, answer) in enumerate(zip(checksums, self._answers, strict=True)):
            m.submodules[f"checksum_{number}"] = checksum
            m.d.comb += checksum.data.eq(self.i.payload)
            m.d.comb += checksum.add.eq(took & (self.source == number) & ~self.waiting)
            m.d.sync += right[number].eq((checksum.value == zlib.crc32(answer)) & ~checksum.busy)

        with m.If(~Cat(self.waiting, self.passed, self.failed).any()):
            with m.If(right.all() & ~rom.playing):
                m.d.sync += self.passed.eq(1)
            with m.Elif(timer[-1]):
                m.d.sync += self.failed.eq(1)
        return m
