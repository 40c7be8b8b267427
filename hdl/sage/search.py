"""The search: an in-place FFT at one butterfly a cycle, then a scan for the peak."""

from operator import add, sub
from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib.wiring import In, Out

from ...model.arith.timing import MAGNITUDE_LATENCY
from ...model.sage.config import Config
from ...model.sage.fixed.search import fft_size, search_parameters, twiddle_table
from ...model.sage.timing import BUTTERFLY, SEARCH_READ, search_latency
from ..lib.block import (
    Block,
    add_memory,
    delay,
    drive,
    hold,
    holds,
    iq,
    parts,
    peek,
    read,
    register,
    register_parts,
    signals,
    write,
)
from ..lib.block_sum import BlockSum
from ..lib.logarithm import magnitude
from ..lib.multiplier import multiply_complex
from ..lib.quantiser import quantise_pair


class Search(Block):
    """Finds the highest peak of the spectrum of the zero-padded block sums within the offset range.

    Index i lives in the bank of its parity, so the two halves of a butterfly never share a bank.
    A stage follows the last without a pause: what it reads was written at least a quarter of the
    size earlier.

    Ports:
        abort: In, a strobe that returns to idle.
        valid, product: In, one frame's products on consecutive cycles.
        offset: In, by which the products were derotated; hold it while ``busy``.
        busy: Out, high from the second product until ``jump`` is ready.
        jump: Out, the peak's distance above ``offset``, in bins modulo the size.
    """

    def __init__(self, config: Config) -> None:
        self._config, self._parameters = config, search_parameters(config)
        self._bits = fft_size(config).bit_length() - 1
        self.latency = search_latency(config)
        super().__init__(
            {
                "abort": In(1),
                "valid": In(1),
                "product": In(iq(config.formats["product"].width)),
                "offset": In(signed(config.formats["offset"].width)),
                "busy": Out(1),
                "jump": Out(self._bits),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        f, bits, p = self._config.formats, self._bits, self._parameters
        count, span, twiddle, stride = signals("count span twiddle_index stride", bits - 1)
        scanned, following = holds("scanned_bin next_bin", bits)
        remaining = hold(range(p.bins + 1))
        loading, turning, scanning = signals("loading turning scanning")
        half_bins = self.offset.shift_right(p.bin_shift - 1)
        here = register(m, "offset_bin", (half_bins + 1)[1 : bits + 1])
        last = count.all()
        valid, word_in, padding = self._sum_blocks(m, loading & last)

        with m.FSM():
            with m.State("load"):
                m.d.comb += loading.eq(valid | padding)
                with m.If(loading):
                    m.d.sync += count.eq(count + 1)
                with m.If(self.valid):
                    m.d.sync += self.busy.eq(1)
                m.d.sync += [span.eq(1), twiddle.eq(0), stride.eq(1 << (bits - 2))]
                with m.If(loading & last & ~self.abort):
                    m.next = "turn"
            with m.State("turn"):
                m.d.comb += turning.eq(1)
                m.d.sync += [count.eq(count + 1), twiddle.eq(twiddle + stride)]
                with m.If(last):
                    m.d.sync += [span.eq(Cat(1, span)), stride.eq(stride[1:])]
                with m.If(self.abort):
                    m.next = "load"
                with m.Elif(last & span[-1]):
                    m.next = "drain"
            with m.State("drain"):
                m.d.sync += [
                    count.eq(count + 1),
                    scanned.eq(0),
                    following.eq(p.first_bin - here),
                    remaining.eq(p.bins),
                ]
                with m.If(self.abort):
                    m.next = "load"
                with m.Elif(count == SEARCH_READ + BUTTERFLY - 2):
                    m.next = "scan"
            with m.State("scan"):
                m.d.comb += scanning.eq(1)
                m.d.sync += [
                    scanned.eq(following),
                    following.eq(following + 1),
                    remaining.eq(remaining - 1),
                    count.eq(0),
                ]
                with m.If(self.abort):
                    m.next = "load"
                with m.Elif(remaining == 0):
                    m.next = "settle"
            with m.State("settle"):
                m.d.sync += count.eq(count + 1)
                with m.If(self.abort | (count == SEARCH_READ + MAGNITUDE_LATENCY - 1)):
                    m.d.sync += [self.busy.eq(0), count.eq(0)]
                    m.next = "load"
        with m.If(self.abort):
            m.d.sync += [self.busy.eq(0), count.eq(0)]

        # A butterfly's indices are its number with a 0, then a 1, put in above the bits of `span`.
        lower = Mux(scanning, scanned, (count & span) | (count & ~span).shift_left(1))
        upper = lower | (Cat(1, span) & ~Cat(span, 0))
        odd = Mux(scanning, scanned.xor(), count.xor())
        word, banks, addresses, stored = iq(f["search"].width), [], [], []
        for k in (0, 1):
            banks.append(add_memory(m, f"bank{k}", word, 1 << (bits - 1), block=True))
            addresses.append(register(m, f"bank{k}_address", Mux(odd ^ k, upper, lower)[1:bits]))
            stored.append(peek(m, banks[k], addresses[k], "sync"))
        crossed = delay(m, odd, SEARCH_READ - 1, "crossed")
        a, b = holds("butterfly_a butterfly_b", word)
        m.d.sync += [a.eq(Mux(crossed, *stored[::-1])), b.eq(Mux(crossed, *stored))]
        results = self._butterfly(m, a, b, delay(m, twiddle))

        # The first stage of a half-empty input only copies, so each product goes to both banks.
        padded = [Mux(valid, part, 0) for part in parts(word_in)]
        fraction = f["product"].fraction + self._config.search_block.bit_length() - 1
        loaded, _ = quantise_pair(m, "search_input", padded, fraction, f["search"])
        storing, stored_at = delay(m, loading, reset=True), register(m, "load_address", count[::-1])
        crossed = delay(m, crossed, BUTTERFLY + 1)
        enable = storing | delay(m, turning, SEARCH_READ + BUTTERFLY, reset=True)
        for number, (bank, address) in enumerate(zip(banks, addresses, strict=True)):
            result = Mux(crossed, results[1 - number], results[number])
            written_at = Mux(storing, stored_at, delay(m, address, SEARCH_READ + BUTTERFLY - 1))
            write(m, bank, written_at, Mux(storing, loaded, result), enable)

        self._find_peak(m, a, scanning, scanned)
        return m

    def _sum_blocks(self, m: Module, loaded: Any) -> tuple[Any, Any, Any]:
        """The FFT's inputs with their strobe, and a flag for the zeros after them."""
        config = self._config
        if config.search_block == 1:
            return self.valid, self.product, self.busy
        m.submodules.blocks = blocks = BlockSum(
            width=len(self.product.re), length=config.length, block=config.search_block
        )
        drive(m, blocks, valid=self.valid, word=self.product)
        padding = Signal()
        m.d.sync += padding.eq((padding | blocks.last) & ~loaded & ~self.abort)
        return blocks.summed, blocks.sum, padding

    def _butterfly(self, m: Module, a: Any, b: Any, index: Signal) -> list[Any]:
        """Compute ``(a + b w) / 2`` and ``(a - b w) / 2``; ``index`` leads them by two cycles."""
        data, twiddle = (self._config.formats[point] for point in ("search", "twiddle"))
        entries = [{"re": c, "im": s} for c, s in twiddle_table(1 << self._bits, twiddle).tolist()]
        table = add_memory(m, "twiddles", iq(twiddle.width), len(entries), entries)
        w = read(m, "twiddle", table, index)
        turned = multiply_complex(m, "turned", b, w, logic_bits=self._config.logic_multiplier_bits)
        level = [part.shift_left(twiddle.fraction) for part in parts(delay(m, a, 2))]
        fraction, results = data.fraction + twiddle.fraction + 1, []
        for name, join in (("sum", add), ("difference", sub)):
            exact = register_parts(m, f"exact_{name}", map(join, level, turned))
            results.append(quantise_pair(m, f"search_{name}", exact, fraction, data)[0])
        return results

    def _find_peak(self, m: Module, value: Any, scanning: Signal, scanned: Signal) -> None:
        lag = SEARCH_READ + MAGNITUDE_LATENCY
        height = magnitude(m, "height", *parts(value))
        valid = delay(m, scanning, lag, reset=True)
        first = ~delay(m, valid, reset=True)
        peak, best = hold(len(height), "peak_height"), hold(self._bits, "peak_bin")
        place = delay(m, scanned, lag)
        with m.If(valid & (first | (height > peak))):
            m.d.sync += [peak.eq(height), best.eq(place)]
        m.d.comb += self.jump.eq(best)
