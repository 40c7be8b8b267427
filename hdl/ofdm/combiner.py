"""The combiner weights and adds the antennas' sums, and normalises the result."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...model.ofdm import OfdmConfig
from ...model.ofdm.points import combined_bits, sum_bits
from ...model.ofdm.ports import WEIGHT_BITS
from ...model.ofdm.timing import combiner_cycles
from ..lib.block import Block, assign_parts, hold, holds, iq, named_parts, parts, total, tree, wire
from ..lib.quantiser import quantise


class Combiner(Block):
    """Computes the weighted sum a weight bit at a time, and normalises it a shift at a time.

    Ports:
        start: In, a strobe that takes ``sums`` and ``same_shift``.
        sums, weights: In, for each antenna. The weights must stay steady.
        same_shift: In, shift as far as the last time, so that the two results can be compared.
        vector, done: Out, the result and a strobe, ``latency`` cycles after ``start``.
    """

    def __init__(self, config: OfdmConfig) -> None:
        self._config = config
        f, antennas = config.formats, config.antennas
        self._bits = combined_bits(f, config.windows, antennas)
        self._weighing, self._shifts, self.latency = combiner_cycles(config)
        super().__init__(
            {
                "start": In(1),
                "sums": In(data.ArrayLayout(iq(sum_bits(f, config.windows)), antennas)),
                "weights": In(data.ArrayLayout(WEIGHT_BITS, antennas)),
                "same_shift": In(1),
                "vector": Out(iq(f["correlation"].width)),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        cycle = Signal(range(self.latency + 1))
        with m.If(self.start | cycle.any()):
            m.d.sync += cycle.eq(Mux(cycle == self.latency - 1, 0, cycle + 1))
        m.d.sync += self.done.eq(cycle == self.latency - 1)

        def during(name: str, first: int, count: int) -> Any:
            """A flag that is high for ``count`` cycles, from ``first`` cycles after ``start``."""
            high = Signal(name=name)
            with m.If(self.start if first == 1 else cycle == first - 1):
                m.d.sync += high.eq(count > 0)
            with m.Elif(cycle == first + count - 1):
                m.d.sync += high.eq(0)
            return high

        word = hold(iq(self._bits), "weighted_sum")
        same, stopped = holds("repeats_shift stopped")
        stop = hold(len(cycle), "stop_cycle")
        normal = (word.re[-1] ^ word.re[-2]) | (word.im[-1] ^ word.im[-2])
        shifting = during("shifting", self._weighing + 1, self._shifts)
        doubled = [part.shift_left(1) for part in parts(word)]
        with m.If(shifting & ~stopped):
            with m.If(Mux(same, cycle == stop, normal)):
                m.d.sync += [stopped.eq(1), stop.eq(cycle)]
            with m.Else():
                m.d.sync += assign_parts(word, doubled)
        if self._weighing:
            rows = self._weighted_rows(m, cycle)
            with m.If(during("weighing", self._weighing - WEIGHT_BITS + 1, WEIGHT_BITS)):
                m.d.sync += assign_parts(word, (a + b for a, b in zip(doubled, rows, strict=True)))
        with m.If(self.start):
            first = (0, 0) if self._weighing else parts(self.sums[0])
            m.d.sync += [*assign_parts(word, first), same.eq(self.same_shift), stopped.eq(0)]
            with m.If(~self.same_shift):
                m.d.sync += stop.eq(0)
        target = self._config.formats["correlation"]
        words = named_parts("correlation", parts(word))
        vector = Cat(quantise(m, *each, self._bits - 1, target)[0] for each in words)
        m.d.comb += self.vector.eq(wire(m, "correlation", vector, self.vector.shape()))
        return m

    def _weighted_rows(self, m: Module, cycle: Signal) -> list[Signal]:
        """The sum of the antennas whose weight has each bit in turn, highest first."""
        kept = hold(self.sums.shape(), "antenna_sums")
        digits = hold(self._config.antennas, "weight_bits")
        with m.If(self.start):
            m.d.sync += kept.eq(self.sums)
        for digit, weight in zip(digits, self.weights, strict=True):
            m.d.sync += digit.eq(weight[::-1].bit_select(cycle[: WEIGHT_BITS.bit_length() - 1], 1))
        rows = ([Mux(on, kept[k][part], 0) for k, on in enumerate(digits)] for part in ("re", "im"))
        return [tree(m, *each, total, 2) for each in named_parts("row", rows)]
