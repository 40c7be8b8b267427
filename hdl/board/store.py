"""Bytes kept in block RAM and played back as a stream."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import memory, stream
from amaranth.lib.wiring import In, Out

from ..lib.block import Block, signals

# Block RAM is plentiful beside the cores, and a store is never played while it is written.
_ATTRIBUTES = {"ram_style": "block", "no_rw_check": 1}


class ByteStore(Block):
    """A buffer that holds ``count`` bytes. ``write`` appends ``data``, unless it is ``full``.

    A pulse on ``play`` sends all but the last ``trim`` bytes to ``o``, one in three cycles at
    best; ``playing`` is high from the next cycle until they have gone. ``clear`` empties the store
    and ends playback. With ``content`` the store is a ROM.
    """

    def __init__(self, depth: int, *, content: bytes = b"", trim: int = 0) -> None:
        controls = {"data": In(8), "write": In(1), "clear": In(1), "play": In(1)}
        level = {"count": Out(range(depth + 1), init=len(content)), "full": Out(1)}
        super().__init__(controls | level | {"playing": Out(1), "o": Out(stream.Signature(8))})
        self._depth, self._content, self._trim = depth, content, trim

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.ram = ram = memory.Memory(
            shape=8, depth=self._depth, init=self._content, attrs=_ATTRIBUTES
        )
        if not self._content:
            writer = ram.write_port()
            m.d.comb += [writer.addr.eq(self.count), writer.data.eq(self.data)]
            m.d.comb += writer.en.eq(self.write & ~self.full)
            with m.If(self.clear):
                m.d.sync += [self.count.eq(0), self.full.eq(0)]
            with m.Elif(writer.en):
                m.d.sync += self.count.eq(self.count + 1)
                m.d.sync += self.full.eq(self.count == self._depth - 1)

        reader, position = ram.read_port(), Signal(range(self._depth + 1), name="position")
        fetching, fetched, ended = signals("fetching fetched ended")
        m.d.comb += reader.addr.eq(position)
        m.d.sync += ended.eq(position + self._trim == self.count)
        m.d.sync += [fetching.eq(0), fetched.eq(fetching)]
        with m.If(fetched):
            m.d.sync += [self.o.payload.eq(reader.data), position.eq(position + 1)]
            m.d.sync += [self.o.valid.eq(~ended), self.playing.eq(~ended)]
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [self.o.valid.eq(0), fetching.eq(1)]
        with m.If(self.play):
            m.d.sync += [position.eq(0), fetching.eq(1), self.playing.eq(1)]
        with m.If(self.clear):
            m.d.sync += [each.eq(0) for each in (fetching, fetched, self.o.valid, self.playing)]
        return m
