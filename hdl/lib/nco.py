"""A numerically controlled oscillator (NCO) and its table."""

from amaranth import Array, C, Module, Mux, signed
from amaranth.lib.wiring import In, Out

from ...model.arith.nco import DITHER, DITHER_BITS, octant_table
from ...model.arith.timing import NCO_LATENCY, NCO_PHASE_LATENCY
from ...model.formats import Format
from .block import Block, add_memory, delay, drive, hold, holds, iq, read
from .multiplier import multiply


class PhasorTable(Block):
    """Looks up the cosine and sine of a dithered angle once a cycle, in a table of one octant.

    Ports:
        angle: In, where ``2**width`` is a turn.
        count: In, the low bits of the sample's number, which choose the dither.
        phasor: Out, four cycles later.
    """

    def __init__(self, *, width: int, phase_bits: int, phasor: Format) -> None:
        self._phase_bits, self._format = phase_bits, phasor
        super().__init__(
            {"angle": In(width), "count": In(DITHER_BITS), "phasor": Out(iq(phasor.width))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits = self._phase_bits
        fine = self.angle.shift_left(bits + DITHER_BITS - len(self.angle))
        dither = Array(C(value, signed(DITHER_BITS)) for value in DITHER)[self.count]
        address = hold(bits, "phase")
        m.d.sync += address.eq((fine + dither)[DITHER_BITS:])

        entries = [{"re": c, "im": s} for c, s in octant_table(bits, self._format).tolist()]
        table = add_memory(m, "octant", iq(self._format.width), len(entries), entries)
        backward, upper, lower_half = address[-3], address[-2], address[-1]
        entry = read(m, "entry", table, address[:-3] ^ backward.replicate(bits - 3))
        swap = delay(m, backward ^ upper, 2, "swap")
        phasor = hold(iq(self._format.width))
        for part, size, negative in (
            (
                phasor.re,
                Mux(swap, entry.im, entry.re),
                delay(m, upper ^ lower_half, 2, "negate_re"),
            ),
            (phasor.im, Mux(swap, entry.re, entry.im), delay(m, lower_half, 2, "negate_im")),
        ):
            m.d.sync += part.eq((size ^ negative.replicate(len(size))) + negative)
        m.d.comb += self.phasor.eq(phasor)
        return m


class Nco(Block):
    """Generates ``exp(2j pi (origin + offset (n - centre)))`` for n = 0, 1, 2 and on, one a cycle.

    Ports:
        start: In, a strobe that takes ``offset`` and ``centre``.
        offset: In, where ``2**width`` is a cycle per sample.
        centre, origin: In, a sample and its phase; hold ``origin`` a cycle longer.
        phase: Out, the accumulator; sample 0's, ``phase_latency`` cycles after ``start``.
        phasor: Out, sample 0's ``latency`` cycles after ``start``.
    """

    phase_latency, latency = NCO_PHASE_LATENCY, NCO_LATENCY

    def __init__(
        self, *, width: int, centre_bits: int, phase_bits: int, phasor: Format, logic_bits: int = 0
    ) -> None:
        self._table = PhasorTable(width=width, phase_bits=phase_bits, phasor=phasor)
        self._logic_bits = logic_bits
        super().__init__(
            {
                "start": In(1),
                "offset": In(signed(width)),
                "centre": In(signed(centre_bits)),
                "origin": In(width),
                "phase": Out(width),
                "phasor": Out(iq(phasor.width)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.table = table = self._table
        lead = multiply(m, "centre_phase", self.offset, self.centre, self._logic_bits)
        step, phase = holds("increment accumulator", len(self.phase))
        count = hold(DITHER_BITS, "dither_index")
        with m.If(self.start):
            m.d.sync += step.eq(self.offset)
        with m.If(delay(m, self.start)):
            m.d.sync += [phase.eq(self.origin - lead), count.eq(0)]
        with m.Else():
            m.d.sync += [phase.eq(phase + step), count.eq(count + 1)]
        drive(m, table, angle=phase, count=count)
        m.d.comb += [self.phase.eq(phase), self.phasor.eq(table.phasor)]
        return m
