"""The bridge converts between bytes and the beats of a core's streams."""

from typing import Any

from amaranth.hdl import Array, Cat, Const, Module, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import Component, In, Out

from ..lib.block import Block, hold, signals
from .protocol import BeatCodec


class Bridge(Block):
    """Holds ``core``. Bytes on ``i`` become its input beats, and its output beats bytes on ``o``.

    ``source`` is the number of the stream that the byte on ``o`` comes from. The layout of the
    bytes is that of :class:`BeatCodec`.
    """

    def __init__(self, core: Component) -> None:
        self._core, self.codec = core, BeatCodec.of(core)
        pipes = {"i": In(stream.Signature(8)), "o": Out(stream.Signature(8))}
        super().__init__(pipes | {"source": Out(range(len(self.codec.outputs)))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = self._core
        self._assemble(m)
        self._dissect(m)
        return m

    def _assemble(self, m: Module) -> None:
        size, split = self.codec.input_bytes, self.codec.number_bits
        ports = [getattr(self._core, name) for name in self.codec.inputs]
        word, byte = hold(8 * size, "input_beat"), hold(8, "input_byte")
        count = Signal(range(size), name="input_count")
        shifting, whole = signals("shifting beat_is_whole")
        offering = Cat(port.valid for port in ports).any()

        took = self.i.valid & self.i.ready
        m.d.sync += [byte.eq(self.i.payload), shifting.eq(took), whole.eq(0)]
        m.d.sync += self.i.ready.eq(~(took | shifting | whole | offering))
        with m.If(shifting):
            m.d.sync += [word.eq(Cat(word[8:], byte)), count.eq(count + 1)]
            with m.If(count == size - 1):
                m.d.sync += [count.eq(0), whole.eq(1)]
        for number, port in enumerate(ports):
            m.d.comb += port.payload.eq(word[split:])
            arrives = whole & (word[:split] == number)
            m.d.sync += port.valid.eq(arrives | (port.valid & ~port.ready))

    def _dissect(self, m: Module) -> None:
        # A beat is read where the core holds it, and only then taken, which saves a wide register.
        ports = {name: getattr(self._core, name) for name in self.codec.outputs}
        position = Signal(range(max(map(self.codec.output_bytes, ports))), name="output_count")
        final = Signal(name="last_byte")
        with m.FSM():
            with m.State("idle"):
                m.d.sync += position.eq(0)
                for number, port in enumerate(ports.values()):
                    with m.If(port.valid):
                        m.d.sync += self.source.eq(number)
                        m.next = "fetch"
            with m.State("fetch"):
                m.d.sync += self.o.valid.eq(1)
                m.next = "offer"
            with m.State("offer"), m.If(self.o.ready):
                m.d.sync += [self.o.valid.eq(0), position.eq(position + 1)]
                m.next = "fetch"
                with m.If(final):
                    for number, port in enumerate(ports.values()):
                        m.d.sync += port.ready.eq(self.source == number)
                    m.next = "take"
            with m.State("take"):
                m.d.sync += [port.ready.eq(0) for port in ports.values()]
                m.next = "idle"
        for number, (name, port) in enumerate(ports.items()):
            size = self.codec.output_bytes(name)
            word = Cat(Const(number, 8), Value.cast(port.payload))
            with m.If(self.source == number):
                parts = Array(word[8 * each : 8 * each + 8] for each in range(size))
                m.d.sync += [self.o.payload.eq(parts[position]), final.eq(position == size - 1)]
