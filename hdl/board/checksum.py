"""The CRC-32 of zlib, a bit at a time: half the logic of a byte at a time, and fast enough."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, ResetInserter, Signal
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.wiring import In, Out

from ..lib.block import Block


class Checksum(Block):
    """Computes a CRC. A pulse on ``add`` folds in ``data``, and then it is ``busy`` for 8 cycles.

    After that ``value`` is the CRC of all bytes since ``clear``, and ``sound`` says whether they
    ended in their own CRC.
    """

    def __init__(self) -> None:
        inputs = {"data": In(8), "add": In(1), "clear": In(1)}
        super().__init__(inputs | {"busy": Out(1), "value": Out(32), "sound": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        crc = CRC32_ISO_HDLC(data_width=1).create()
        # A reset costs no logic, where the processor's `start` costs a multiplexer a bit.
        m.submodules.crc = ResetInserter(self.clear)(crc)
        bits = Signal(9)  # a one above the data marks how many are left
        with m.If(self.add):
            m.d.sync += [bits.eq(Cat(self.data, Const(1))), self.busy.eq(1)]
        with m.Else():
            m.d.sync += [bits.eq(bits >> 1), self.busy.eq(bits[2:].any())]
        m.d.comb += [crc.data.eq(bits[0]), crc.valid.eq(self.busy)]
        m.d.comb += [self.value.eq(crc.crc), self.sound.eq(crc.match_detected)]
        return m
