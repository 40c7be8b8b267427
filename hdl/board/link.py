"""The link carries bytes both ways without loss or repetition, over an unreliable line."""

from typing import Any

from amaranth.hdl import Array, Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..lib.block import Block, register, signals
from .framing import Deframer, Framer
from .protocol import MOST_DATA, QUIET_CYCLES, TIMEOUT_BITS, VERSION, Command
from .store import ByteStore
from .uart import Receiver, Transmitter


class Link(Block):
    """Answers each request on ``rx`` with one reply on ``tx``.

    A request's data are offered on ``o`` while bytes are collected from ``i``, until both have
    been still for ``QUIET_CYCLES``. What ``o`` has not taken by then is withdrawn, and the reply
    says how much was. The reply is kept, and sent again if the request is repeated. ``restart``
    pulses for a HELLO. ``passed`` is the self-test's verdict, which every reply reports.
    """

    def __init__(self, identity: bytes, cycles_per_bit: float) -> None:
        line = {"rx": In(1, init=1), "tx": Out(1, init=1)}
        pipes = {"i": In(stream.Signature(8)), "o": Out(stream.Signature(8))}
        super().__init__(line | pipes | {"passed": In(1), "restart": Out(1)})
        self._identity, self._cycles_per_bit = identity, cycles_per_bit

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.receiver = receiver = Receiver(self._cycles_per_bit)
        m.submodules.deframer = deframer = Deframer(round(TIMEOUT_BITS * self._cycles_per_bit))
        m.submodules.collected = collected = ByteStore(MOST_DATA)
        m.submodules.framer = framer = Framer()
        m.submodules.transmitter = transmitter = Transmitter(self._cycles_per_bit)
        m.d.comb += [receiver.line.eq(self.rx), self.tx.eq(transmitter.line)]
        m.d.comb += [deframer.data.eq(receiver.data), deframer.valid.eq(receiver.valid)]
        wiring.connect(m, framer.o, transmitter.i)

        request, reply = deframer.o, framer.i
        sequence, taken = signals("sequence_number bytes_taken", 8)
        repeated, in_session, running = signals("repeated in_session running")
        quiet = Signal(range(QUIET_CYCLES + 1), name="quiet_cycles")
        header = [VERSION, sequence, Cat(self.passed, in_session), taken, *self._identity]
        position = Signal(range(len(header)), name="header_index")

        m.d.comb += [self.o.payload.eq(request.payload), self.o.valid.eq(request.valid & running)]
        m.d.comb += self.i.ready.eq(running & ~collected.full & ~collected.write)
        took = register(m, "byte_taken", self.o.valid & self.o.ready, reset=True)
        m.d.sync += collected.data.eq(self.i.payload)
        m.d.sync += collected.write.eq(self.i.valid & self.i.ready)
        m.d.sync += quiet.eq(quiet + 1)
        with m.If(took | collected.write | ~running):
            m.d.sync += quiet.eq(0)
        with m.If(collected.clear):
            m.d.sync += taken.eq(0)
        with m.Elif(took):
            m.d.sync += taken.eq(taken + 1)

        pulses = (self.restart, collected.clear, collected.play, deframer.release)
        m.d.sync += [pulse.eq(0) for pulse in pulses]
        with m.If(reply.valid & reply.ready):
            m.d.sync += reply.valid.eq(0)
        with m.FSM():
            with m.State("sequence"):
                m.d.comb += request.ready.eq(1)
                with m.If(request.valid):
                    m.d.sync += sequence.eq(request.payload)
                    m.d.sync += repeated.eq(request.payload == sequence)
                    m.next = "command"
            with m.State("command"):
                m.d.comb += request.ready.eq(1)
                with m.If(request.valid):
                    m.next = "release"
                    with m.If(request.payload == Command.HELLO):
                        m.d.sync += [each.eq(1) for each in (self.restart, collected.clear)]
                        m.d.sync += in_session.eq(1)
                    with m.Elif(in_session & ~repeated):
                        m.d.sync += collected.clear.eq(1)
                        m.next = "run"
            with m.State("run"):
                m.d.comb += request.ready.eq(self.o.ready & running)
                m.d.sync += running.eq(~quiet[-1])
                with m.If(quiet[-1]):
                    m.next = "release"
            with m.State("release"):
                m.d.sync += [deframer.release.eq(1), position.eq(0)]
                m.next = "header"
            with m.State("header"), m.If(~reply.valid):
                m.d.sync += [reply.p.data.eq(Array(header)[position]), reply.p.end.eq(0)]
                m.d.sync += [reply.valid.eq(1), position.eq(position + 1)]
                with m.If(position == len(header) - 1):
                    m.d.sync += collected.play.eq(1)
                    m.next = "data"
            with m.State("data"), m.If(~reply.valid):
                m.d.comb += collected.o.ready.eq(1)
                m.d.sync += [
                    reply.p.data.eq(collected.o.payload),
                    reply.p.end.eq(~collected.playing),
                ]
                m.d.sync += reply.valid.eq(collected.o.valid | ~collected.playing)
                with m.If(~collected.playing):
                    m.next = "sequence"
        return m
