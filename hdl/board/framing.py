"""The blocks that unpack and pack SLIP frames, which end in a CRC-32."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..lib.block import Block, signals
from .checksum import Checksum
from .protocol import CHECKSUM_BYTES, END, ESCAPE, ESCAPED_END, ESCAPED_ESCAPE, MOST_DATA
from .store import ByteStore

_SHORTEST = 2 + CHECKSUM_BYTES


class Deframer(Block):
    """Unpacks frames from ``data``, whose ``valid`` pulses are 12 or more cycles apart.

    The body of a frame appears on ``o`` only once its checksum has proved right. It is held, and
    the line ignored, until a pulse on ``release``. A frame that is too short, too long or pauses
    for ``timeout`` cycles is dropped.
    """

    def __init__(self, timeout: int) -> None:
        inputs = {"data": In(8), "valid": In(1), "release": In(1)}
        super().__init__(inputs | {"o": Out(stream.Signature(8))})
        self._timeout = timeout

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.store = store = ByteStore(_SHORTEST + MOST_DATA, trim=CHECKSUM_BYTES)
        wiring.connect(m, store.o, wiring.flipped(self.o))
        m.submodules.checksum = checksum = Checksum()
        m.d.comb += [checksum.data.eq(store.data), checksum.add.eq(store.write)]
        m.d.comb += checksum.clear.eq(store.clear)
        escaped, held, overrun, sound = signals("escaped held overrun sound")
        long_enough = ~store.count.matches(*range(_SHORTEST))
        m.d.sync += sound.eq(checksum.sound & long_enough & ~overrun)

        # Starts so that its top bit sets after `timeout` cycles.
        bits = self._timeout.bit_length()
        silence = Signal(bits + 1, init=2**bits - self._timeout)
        m.d.sync += silence.eq(Mux(self.valid | silence[-1], silence.init, silence + 1))

        m.d.sync += [store.write.eq(0), store.play.eq(0), store.clear.eq(0)]
        with m.If(store.write & store.full):
            m.d.sync += overrun.eq(1)
        with m.If(store.clear):
            m.d.sync += [escaped.eq(0), overrun.eq(0), held.eq(0)]
        with m.If(held):
            m.d.sync += store.clear.eq(self.release)
        with m.Elif(self.valid):
            m.d.sync += escaped.eq(self.data == ESCAPE)
            with m.If(self.data == END):
                m.d.sync += [held.eq(sound), store.play.eq(sound), store.clear.eq(~sound)]
            with m.Elif(self.data != ESCAPE):
                meant = Mux(self.data == ESCAPED_END, END, ESCAPE)
                m.d.sync += [store.data.eq(Mux(escaped, meant, self.data)), store.write.eq(1)]
        with m.Elif(silence[-1]):
            m.d.sync += store.clear.eq(1)
        return m


class Framer(Block):
    """Turns the bytes of ``i`` into a frame on ``o``. An item with ``end`` set closes the frame."""

    def __init__(self) -> None:
        item = data.StructLayout({"data": 8, "end": 1})
        super().__init__({"i": In(stream.Signature(item)), "o": Out(stream.Signature(8))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.checksum = checksum = Checksum()
        byte = Signal(8)
        checksum_sent = Signal(range(CHECKSUM_BYTES + 1))
        # Given its own lowest byte, inverted, a CRC just shifts the next byte into that place.
        m.d.comb += checksum.data.eq(Mux(checksum_sent == 0, byte, ~byte))
        m.d.sync += checksum.clear.eq(0)

        def send(value: Value | int, then: str) -> None:
            with m.If(~self.o.valid):
                m.d.sync += [self.o.payload.eq(value), self.o.valid.eq(1)]
                m.next = then

        with m.If(self.o.valid & self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.FSM():
            with m.State("idle"):
                m.d.sync += [checksum.clear.eq(1), checksum_sent.eq(0)]
                with m.If(self.i.valid):
                    send(END, "next")
            with m.State("next"), m.If(~checksum.busy):
                with m.If(self.i.valid & ~self.i.p.end):
                    m.d.comb += self.i.ready.eq(1)
                    m.d.sync += byte.eq(self.i.p.data)
                    m.next = "classify"
                with m.Elif(self.i.valid & (checksum_sent != CHECKSUM_BYTES)):
                    m.d.sync += byte.eq(checksum.value[:8])
                    m.d.sync += checksum_sent.eq(checksum_sent + 1)
                    m.next = "classify"
                with m.Elif(self.i.valid):
                    m.d.comb += self.i.ready.eq(1)
                    m.next = "close"
            with m.State("classify"):
                m.d.comb += checksum.add.eq(1)
                with m.If(byte.matches(END, ESCAPE)):
                    m.next = "escape"
                with m.Else():
                    m.next = "plain"
            with m.State("escape"):
                send(ESCAPE, "escaped")
            with m.State("escaped"):
                send(Mux(byte == END, ESCAPED_END, ESCAPED_ESCAPE), "next")
            with m.State("plain"):
                send(byte, "next")
            with m.State("close"):
                send(END, "idle")
        return m
