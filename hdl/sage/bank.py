"""The search by a bank of correlators, then a scan for the peak and its interpolation."""

from typing import Any

from amaranth import Array, C, Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...model.arith.timing import MAGNITUDE_LATENCY
from ...model.sage.config import Config
from ...model.sage.fixed.bank import BETWEEN_BINS, bank_parameters, weight_table
from ...model.sage.schedule import bank_pilot
from ...model.sage.timing import bank_latencies
from ..lib.block import (
    Block,
    add_memory,
    assign_parts,
    delay,
    drive,
    hold,
    holds,
    iq,
    keep,
    parts,
    peek,
    register,
    register_parts,
    signals,
    taps,
)
from ..lib.block_sum import BlockSum
from ..lib.divider import Divider
from ..lib.logarithm import magnitude
from ..lib.multiplier import multiply_complex
from ..lib.quantiser import quantise, quantise_pair

_WEIGHT = data.StructLayout({"zero": 1, "whole": 1, "negative": 1})
"""A weight of 0, ±1/2 or ±1."""
_NOTHING = (C(0, signed(2)),) * 2


class Bank(Block):
    """Finds the peak of the spectrum of ``x conj(pilot)`` within the offset range.

    The bins of opposite offsets share a cosine's and a sine's accumulator, and each accumulator
    takes a block's real part and then its imaginary part. A bank makes one search after a reset.

    Ports:
        valid, x, pilot: In, one frame, with or without gaps.
        offset: In, the link's present one; hold it from the last sample on.
        decided: Out, high from ``latencies.decided`` cycles after the last sample.
        beside, s0: Out, while ``decided``: the peak is next to ``offset``, and its sum.
        done, peak_offset: Out, from ``latencies.done`` cycles after the last sample.
    """

    def __init__(self, config: Config) -> None:
        self._config, self._parameters, f = config, bank_parameters(config), config.formats
        self.latencies = bank_latencies(config)
        super().__init__(
            {
                "valid": In(1),
                "x": In(iq(f["residual"].width)),
                "pilot": In(iq(f["pilot"].width)),
                "offset": In(signed(f["offset"].width)),
                **dict.fromkeys(("decided", "beside", "done"), Out(1)),
                "s0": Out(iq(self._parameters.sum_width)),
                "peak_offset": Out(signed(f["offset"].width)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        part, summed, last = self._block_means(m)
        cosines, sines = self._correlate(m, part, summed)
        complete = delay(m, last, 3, "last_block", reset=True)
        self._find_peak(m, *self._scan(m, cosines, sines, complete))
        return m

    def _block_means(self, m: Module) -> tuple[Signal, Any, Any]:
        """Each block's parts in turn, from a cycle after its strobe; that strobe; and the last."""
        config, f = self._config, self._config.formats
        coarse = bank_pilot(f)
        x = register(m, "hidden_data", self.x)
        pilot, _ = quantise_pair(m, "twiddle", parts(self.pilot), f["pilot"].fraction, coarse)
        logic = config.logic_multiplier_bits
        exact = multiply_complex(m, "exact", x, pilot, conjugate=True, logic_bits=logic)
        m.submodules.blocks = blocks = BlockSum(
            width=len(exact[0]), length=config.length, block=config.search_block
        )
        drive(m, blocks, valid=delay(m, self.valid, 3, reset=True))
        m.d.comb += assign_parts(blocks.word, exact)
        total = Mux(blocks.summed, blocks.sum.re, register(m, "block_sum_im", blocks.sum.im))
        fraction = f["residual"].fraction + coarse.fraction + config.search_block.bit_length() - 1
        mean, _ = quantise(m, "search", total, fraction, f["search"])
        return register(m, "search", mean), blocks.summed, blocks.last

    def _correlate(self, m: Module, part: Signal, summed: Any) -> tuple[list[Any], list[Any]]:
        """Each bin's sums with the cosine and the sine, complete four cycles after ``summed``."""
        table = weight_table(self._config)
        columns = table.reshape(len(table), -1)
        rows = [
            {
                f"weight{k}": {"zero": w == 0, "whole": abs(w) == 2, "negative": w < 0}
                for k, w in enumerate(row)
            }
            for row in columns.tolist()
        ]
        at = taps(m, summed, 2, "block_summed", reset=True)
        block = Signal(range(len(rows)))
        with m.If(summed):
            m.d.sync += block.eq(block + 1)
        # A block's number stands for two cycles or more, so its weights can be read a cycle early.
        # They are no array, since Yosys's ABC9 mistakes the wire of an element for a bit of it.
        layout = data.StructLayout(dict.fromkeys(rows[0], _WEIGHT))
        store = add_memory(m, "weights", layout, len(rows), rows)
        weights = keep(m, "weights_held", peek(m, store, block, "sync"), summed)
        adding = register(m, "adding", at[1] | at[2], reset=True)

        def accumulate(name: str, weight: Any, most: int) -> tuple[Any, Any]:
            term = hold(signed(len(part) + 1), f"{name}_term")
            scaled = Mux(weight.whole, part.shift_left(1), part)
            with m.If(weight.zero):
                m.d.sync += term.eq(0)
            with m.Else():
                m.d.sync += term.eq(Mux(weight.negative, ~scaled, scaled))
            carry = register(m, f"{name}_carry", weight.negative)
            re, im = signals(f"{name}_re {name}_im", signed(len(part) + most.bit_length()))
            # The two parts go round through one adder, whose carry completes a negation.
            with m.If(adding):
                total = Cat(1, re).as_signed() + Cat(carry, term).as_signed()
                m.d.sync += [re.eq(im), im.eq(total.shift_right(1))]
            return re, im

        sums = [
            accumulate(f"{('cosine', 'sine')[k % 2]}{k // 2}", weights[f"weight{k}"], most)
            if most
            else _NOTHING
            for k, most in enumerate(abs(columns).sum(axis=0).tolist())
        ]
        return sums[::2], sums[1::2]

    def _scan(
        self, m: Module, cosines: list[Any], sines: list[Any], start: Any
    ) -> tuple[list[Any], Signal]:
        """The bins from the lowest up, and a flag that leads them by two cycles."""
        edge = self._parameters.reach + 1
        distance = Signal(range(edge + 1), init=edge)
        scanning, rising = signals("scanning rising")
        final = rising & (distance == edge)
        with m.If(scanning):
            turns = rising | (distance == 0)
            m.d.sync += [distance.eq(Mux(turns, distance + 1, distance - 1)), rising.eq(turns)]
        m.d.sync += scanning.eq(start | (scanning & ~final))

        def select(name: str, sums: list[Any]) -> list[Any]:
            padded = [*sums, *[_NOTHING] * ((1 << len(distance)) - len(sums))]
            columns = (Value.cast(Array(each)[distance]) for each in zip(*padded, strict=True))
            return register_parts(m, name, columns)

        (c_re, c_im), (s_re, s_im) = select("cosine", cosines), select("sine", sines)
        upper = delay(m, rising)
        value = register_parts(m, "bin", (_add(c_re, s_im, ~upper), _add(c_im, s_re, upper)))
        return value, scanning

    def _find_peak(self, m: Module, value: list[Any], scanning: Signal) -> None:
        p, lag = self._parameters, 2 + MAGNITUDE_LATENCY
        edge = p.reach + 1
        height = magnitude(m, "height", *value)
        scanned = taps(m, scanning, lag + 1, reset=True)
        # The bins at either end are only neighbours.
        candidate = register(m, "candidate", scanned[lag - 2] & scanned[lag], reset=True)
        peak = Signal(signed(len(height) + 1), init=-1, name="peak_height")
        higher = candidate & (height > peak)
        with m.If(higher):
            m.d.sync += peak.eq(height)

        # All else follows a cycle behind, when the next bin's height is there too.
        re, im = (delay(m, each, MAGNITUDE_LATENCY - 1) for each in value)
        thrice = register_parts(m, "thrice", (each + each.shift_left(1) for each in (re, im)))
        eighths = [each.shift_right(3) for each in thrice]
        most = register_parts(m, "shrunk", (each - each.shift_right(4) for each in (re, im)))
        turned = register_parts(m, "turned", (most[0] + eighths[1], most[1] - eighths[0]))
        place = Signal(range(-edge, edge + 2), init=-edge, name="bin_number")
        with m.If(scanned[lag + 1]):
            m.d.sync += place.eq(place + 1)
        ahead = place - register(m, "offset_bin", self.offset.shift_right(p.bin_shift))
        below, above = holds("height_below height_above", len(height))
        best, s0 = hold(place.shape(), "peak_bin"), hold(self.s0.shape(), "peak_sum")
        beside, earlier = hold(1, "peak_is_beside"), delay(m, height, 2)
        with m.If(register(m, "was_higher", higher)):
            m.d.sync += [
                *assign_parts(s0, (each.shift_left(p.sum_shift) for each in turned)),
                best.eq(place),
                beside.eq(ahead[1:] == 0),
                below.eq(earlier),
                above.eq(height),
            ]
        m.d.comb += [self.s0.eq(s0), self.beside.eq(beside)]
        ended = scanned[lag] & ~scanned[lag - 1]
        m.d.sync += self.decided.eq(self.decided | ended)
        self._interpolate(m, best, (below, peak[:-1], above), ended)

    def _interpolate(self, m: Module, best: Signal, heights: tuple[Any, ...], ended: Any) -> None:
        """The top of the parabola through the three heights, which stand from after ``ended``."""
        below, peak, above = heights
        drops = register(m, "rise", peak - below), register(m, "fall", peak - above)
        rise, fall = (Mux(each[-1], 0, each[:-1]) for each in drops)
        m.submodules.divider = divider = Divider(
            numerator_bits=len(peak) + 1,
            denominator_bits=len(peak) + 1,
            fraction=1,
            quotient=BETWEEN_BINS,
            name="between_bins",
        )
        at = taps(m, ended, 3 + divider.latency, "scan_ended", reset=True)
        slope, bend = register(m, "slope", rise - fall), register(m, "bend", rise + fall + 1)
        drive(m, divider, start=at[3], numerator=slope, denominator=bend)
        place = register(m, "peak_place", best.shift_left(BETWEEN_BINS.fraction) + divider.quotient)
        left = self._parameters.bin_shift - BETWEEN_BINS.fraction
        m.d.comb += self.peak_offset.eq(place.shift_left(left))
        m.d.sync += self.done.eq(self.done | at[-1])


def _add(a: Any, b: Any, subtract: Any) -> Any:
    """``a + b`` or ``a - b``, in one carry chain."""
    total = Cat(1, a).as_signed() + Cat(subtract, Mux(subtract, ~b, b)).as_signed()
    return total.shift_right(1)
