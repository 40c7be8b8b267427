"""A toy core, which compiles in seconds and shows any beat that is lost or repeated."""

import contextlib
from dataclasses import dataclass
from functools import cache

import pytest
from amaranth import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from sagesync.cosim.board import Beat, link
from sagesync.cosim.board.simulation import SimulatedBoard, compile_board
from sagesync.hdl.adapter import Golden
from sagesync.hdl.board.design import BoardDesign, cycles_per_bit
from sagesync.hdl.board.protocol import identity


def words(**fields):
    return stream.Signature(data.StructLayout(fields))


class Summer(wiring.Component):
    """Gives the running sum for each term, and the count of terms for each last one.

    ``s_pause`` makes it deaf for so many cycles.
    """

    s_term: In(words(data=16, last=1))
    s_pause: In(words(data=20))
    m_sum: Out(words(data=40, last=1))
    m_count: Out(words(data=16))

    def elaborate(self, platform):
        m = Module()
        pause, term, total, count = Signal(20), self.s_term, self.m_sum, self.m_count
        free = ~total.valid & ~count.valid & (pause == 0)
        m.d.comb += [term.ready.eq(free), self.s_pause.ready.eq(free)]
        m.d.sync += [out.valid.eq(out.valid & ~out.ready) for out in (total, count)]
        m.d.sync += pause.eq(pause - pause.any())
        with m.If(free & self.s_pause.valid):
            m.d.sync += pause.eq(self.s_pause.p.data)
        with m.If(free & term.valid):
            m.d.sync += [total.p.data.eq(total.p.data + term.p.data), total.p.last.eq(term.p.last)]
            m.d.sync += [count.p.data.eq(count.p.data + 1)]
            m.d.sync += [total.valid.eq(1), count.valid.eq(term.p.last)]
        return m


@dataclass(frozen=True)
class Toy:
    """Both a configuration and its adapter."""

    hardware_digest: str = "toy"
    golden_count: int = 2
    name: str = "toy"

    def core(self):
        return Summer()

    def timeout(self):
        return 20_000

    def golden(self):
        return Golden(
            [Beat("s_term", {"data": 5}), Beat("s_term", {"data": 7, "last": 1})],
            [
                Beat("m_sum", {"data": 5}),
                Beat("m_sum", {"data": 12, "last": 1}),
                Beat("m_count", {"data": self.golden_count}),
            ],
        )


@cache
def compiled(toy, clock_mhz):
    return compile_board(BoardDesign(toy, identity(toy), cycles_per_bit(clock_mhz)))


@pytest.fixture
def toy(monkeypatch):
    monkeypatch.setattr(link, "hardware_of", lambda config: config)
    return Toy()


@pytest.fixture
def power_up():
    """``power_up(toy, clock_mhz, rate)``: a board whose adapter runs at ``rate`` times 1 Mbaud."""
    with contextlib.ExitStack() as stack:

        def start(toy, clock_mhz=8.0, rate=1.0):
            board = SimulatedBoard(compiled(toy, clock_mhz), clock_mhz / rate)
            return stack.enter_context(contextlib.closing(board))

        yield start
