"""The correlator sums lag correlations and energies of samples that are kept in a ring."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...model.ofdm import OfdmConfig
from ...model.ofdm.points import sum_bits
from ...model.ofdm.timing import PRODUCT_LATENCY, correlator_passes
from ..lib.block import Block, add_memory, delay, hold, holds, iq, lookup, read, wire, write
from ..lib.multiplier import multiply_complex
from .dc import samples_of


class Correlator(Block):
    """Sums the products of each pass in turn, with one complex multiplier for each antenna.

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
        next_pass = Signal(range(len(passes) + 1))
        running = Signal()
        early, late = holds("early_address late_address", self._bits)
        idle = hold(range(max(each.idle for each in passes) + 2), "idle_left")
        left = hold(range(max(each.products for each in passes) + 1), "products_left")
        opens, closes = holds("opens closes")

        def coming(values: list[int]) -> Signal:
            return lookup(values, next_pass)

        reading = wire(m, "reading", running & (idle == 0))
        ends = wire(m, "pass_ends", reading & (left == 1))
        with m.If(ends & (next_pass == len(passes))):
            m.d.sync += [running.eq(0), next_pass.eq(0)]
        with m.Elif(self.start | ends):
            m.d.sync += [
                running.eq(1),
                next_pass.eq(next_pass + 1),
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
            operands.append(read(m, f"{name}_samples", ring, address))
        adding, fresh = delay(m, reading, PRODUCT_LATENCY), delay(m, opens, PRODUCT_LATENCY)
        for k, (a, b, out) in enumerate(zip(*operands, self.sums, strict=True)):
            products = multiply_complex(m, f"product{k}", a, b, conjugate=True)
            for part, product in zip(("re", "im"), products, strict=True):
                running_sum = hold(out[part].shape(), f"sum{k}_{part}")
                with m.If(adding):
                    m.d.sync += running_sum.eq(Mux(fresh, 0, running_sum) + product)
                m.d.comb += out[part].eq(running_sum)
        summed = delay(m, ends & closes, PRODUCT_LATENCY + 1, "sum_ends", reset=True)
        m.d.comb += self.summed.eq(summed)
        return m
