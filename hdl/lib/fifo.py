"""A FIFO in block RAM."""

from typing import Any

from amaranth import Module
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from .block import Block, add_memory, signals, write

_LEAST_DEPTH = 16
"""A shallower FIFO would be built from registers on the iCE40, which has few to spare."""


class Fifo(Block):
    """A FIFO without the bypass of Amaranth's own, which would cost two registers a bit.

    Ports:
        word, push: In. The writer must leave fewer than ``depth`` words in the memory.
        level: Out, the words in the memory.
        o: Out, from two cycles after ``push``.
    """

    def __init__(self, shape: Any, room: int) -> None:
        self.depth = max(1 << room.bit_length(), _LEAST_DEPTH)
        super().__init__(
            {
                "word": In(shape),
                "push": In(1),
                "level": Out(range(self.depth)),
                "o": Out(stream.Signature(shape)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        store = add_memory(m, "store", self.word.shape(), self.depth)
        head, tail = signals("head tail", range(self.depth))
        write(m, store, tail, self.word, self.push)
        port, waiting = store.read_port(), head != tail
        free = ~self.o.valid | self.o.ready
        m.d.comb += [
            port.addr.eq(head),
            port.en.eq(free & waiting),
            self.o.payload.eq(port.data),
            self.level.eq(tail - head),
        ]
        m.d.sync += [head.eq(head + port.en), tail.eq(tail + self.push)]
        with m.If(free):
            m.d.sync += self.o.valid.eq(waiting)
        return m
