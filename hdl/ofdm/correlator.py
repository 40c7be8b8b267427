"""Lag correlations and energies of samples that are kept in a ring."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...model.ofdm import OfdmConfig
from ...model.ofdm.points import sum_bits
from ...model.ofdm.timing import PRODUCT_LATENCY, correlator_passes
from ..lib.block import Block, add_memory, delay, hold, iq, parts, read, write
from ..lib.delay_line import lookup
from ..lib.multiplier import multiply_complex
from .dc import samples_of


class Correlator(Block):
    """Works through its passes, with one complex multiplier for each antenna.

    Ports:
        filtered, place, store: In, a sample for the ring, its number, and a write strobe.
        start: In, a strobe.
        origin: In, the number of the preamble's first sample; steady from ``start`` on.
        sums, summed: Out, each antenna's sum and a strobe.
    """

    def __init__(self, config: OfdmConfig, *, lead: int) -> None:
        """At ``start``, the newest sample is at most ``lead`` beyond the preamble's first."""
        self._config, self._passes = config, correlator_passes(config)
        cycles = oldest = 0
        for each in self._passes:
            oldest = max(oldest, lead + cycles + each.idle + 2 - each.early)
            cycles += each.idle + each.products
        self._bits = oldest.bit_length()
        sums = data.ArrayLayout(iq(sum_bits(config.formats, config.windows)), config.antennas)
        super().__init__(
            {
                "filtered": In(samples_of(config, "filtered")),
                "place": In(self._bits),
                "store": In(1),
                "start": In(1),
                "origin": In(self._bits),
                "sums": Out(sums),
                "summed": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        passes, size = self._passes, 1 << self._bits
        following, running = Signal(range(len(passes) + 1)), Signal()
        early, late = hold(self._bits), hold(self._bits)
        idle = hold(range(max(each.idle for each in passes) + 2))
        left = hold(range(max(each.products for each in passes) + 1))
        opens, closes = hold(1), hold(1)

        def coming(values: list[int]) -> Signal:
            return lookup(m, values, following)

        reading = running & (idle == 0)
        ends = Signal()
        m.d.comb += ends.eq(reading & (left == 1))
        with m.If(ends & (following == len(passes))):
            m.d.sync += [running.eq(0), following.eq(0)]
        with m.Elif(self.start | ends):
            m.d.sync += [
                running.eq(1),
                following.eq(following + 1),
                early.eq(self.origin + coming([each.early % size for each in passes])),
                late.eq(self.origin + coming([each.late % size for each in passes])),
                idle.eq(coming([each.idle for each in passes])),
                left.eq(coming([each.products for each in passes])),
                opens.eq(coming([each.opens for each in passes])),
                closes.eq(coming([each.closes for each in passes])),
            ]
        with m.Elif(reading):
            m.d.sync += [early.eq(early + 1), late.eq(late + 1), left.eq(left - 1), opens.eq(0)]
        with m.Elif(running):
            m.d.sync += idle.eq(idle - 1)

        operands = []
        for name, address in (("late", late), ("early", early)):
            ring = add_memory(m, f"{name}_ring", self.filtered.shape(), size)
            write(m, ring, self.place, self.filtered, self.store)
            operands.append(read(m, ring, address))
        adding, fresh = delay(m, reading, PRODUCT_LATENCY), delay(m, opens, PRODUCT_LATENCY)
        for a, b, out in zip(*operands, self.sums, strict=True):
            products = multiply_complex(m, a, b, conjugate=True)
            for product, part in zip(products, parts(out), strict=True):
                running_sum = hold(part.shape())
                with m.If(adding):
                    m.d.sync += running_sum.eq(Mux(fresh, 0, running_sum) + product)
                m.d.comb += part.eq(running_sum)
        m.d.comb += self.summed.eq(delay(m, ends & closes, PRODUCT_LATENCY + 1, reset=True))
        return m
