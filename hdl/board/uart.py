"""A serial line with eight data bits, no parity and one stop bit."""

import math
from typing import Any

from amaranth.hdl import Cat, Const, Module, Signal, Value
from amaranth.lib import stream
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ..lib.block import Block, signals


def _bit_ticks(m: Module, cycles_per_bit: float, hold: Value, start: float) -> Signal:
    """A pulse in each bit time, of any ratio to the clock. The first comes ``1 - start`` in."""
    bits = math.ceil(math.log2(cycles_per_bit)) + 7
    phase, tick = Signal(bits, name="bit_phase"), Signal(name="bit_tick")
    m.d.sync += Cat(phase, tick).eq(phase + round(2**bits / cycles_per_bit))
    with m.If(hold):
        m.d.sync += [phase.eq(round(start * 2**bits)), tick.eq(0)]
    return tick


class Receiver(Block):
    """Receives bytes from ``line``, which may be asynchronous.

    ``valid`` pulses for each byte, and ``data`` then holds until the next byte's first bit. A
    glitch, or a byte without its stop bit, gives nothing.
    """

    def __init__(self, cycles_per_bit: float) -> None:
        super().__init__({"line": In(1, init=1), "data": Out(8), "valid": Out(1)})
        self._cycles_per_bit = cycles_per_bit

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        level, before, idle = signals("level level_d1 idle", init=1)
        count = Signal(4, name="bit_index")
        m.submodules.synchroniser = FFSynchronizer(self.line, level, init=1)
        # Seeing the edge and the tick takes a cycle and a half, which counts on a slow clock.
        tick = _bit_ticks(m, self._cycles_per_bit, idle, 0.5 + 1.5 / self._cycles_per_bit)
        m.d.sync += [before.eq(level), self.valid.eq(0)]
        with m.If(idle):
            m.d.sync += [idle.eq(level | ~before), count.eq(0)]
        with m.Elif(tick):
            m.d.sync += count.eq(count + 1)
            with m.If(count == 0):
                m.d.sync += idle.eq(level)
            with m.Elif(count == 9):
                m.d.sync += [idle.eq(1), self.valid.eq(level)]
            with m.Else():
                m.d.sync += self.data.eq(Cat(self.data[1:], level))
        return m


class Transmitter(Block):
    """Sends each byte of the stream ``i`` on ``line``."""

    def __init__(self, cycles_per_bit: float) -> None:
        super().__init__({"i": In(stream.Signature(8)), "line": Out(1, init=1)})
        self._cycles_per_bit = cycles_per_bit

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bits, left = Signal(8, name="shift_register"), Signal(4, name="bits_left")
        idle = Signal(init=1)
        tick = _bit_ticks(m, self._cycles_per_bit, idle, 1.5 / self._cycles_per_bit)
        m.d.comb += self.i.ready.eq(idle)
        with m.If(idle):
            m.d.sync += [bits.eq(self.i.payload), left.eq(9)]
            m.d.sync += [idle.eq(~self.i.valid), self.line.eq(~self.i.valid)]
        with m.Elif(tick):
            m.d.sync += Cat(self.line, bits).eq(Cat(bits, Const(1)))
            m.d.sync += [left.eq(left - 1), idle.eq(left == 0)]
        return m
