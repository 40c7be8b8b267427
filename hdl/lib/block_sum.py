"""Sums of consecutive words, which lower a stream's rate."""

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from .block import Block, assign_parts, hold, iq, parts


class BlockSum(Block):
    """Sums each ``block`` complex words of frames of ``length``, which may come with gaps.

    The last block ends with the frame, so the first may be short.

    Ports:
        valid, word: In.
        summed, sum: Out, a strobe in the cycle after a block's last word, and the exact sum.
        last: Out, with ``summed``: the frame is complete.
    """

    latency = 1

    def __init__(self, *, width: int, length: int, block: int) -> None:
        if block < 2 or block.bit_count() != 1:
            raise ValueError(f"a block must be a power of two from 2, not {block}")
        self._length, self._growth = length, block.bit_length() - 1
        super().__init__(
            {
                "valid": In(1),
                "word": In(iq(width)),
                "summed": Out(1),
                "sum": Out(iq(width + self._growth)),
                "last": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        to_come = Signal(range(self._length), init=self._length - 1)
        opens = Signal(init=1)
        final = Signal()
        total = hold(self.sum.shape(), "block_sum")
        closes = to_come[: self._growth] == 0
        m.d.sync += [self.summed.eq(self.valid & closes), self.last.eq(self.valid & final)]
        with m.If(self.valid):
            terms = zip(parts(total), parts(self.word), strict=True)
            m.d.sync += [
                *assign_parts(total, (Mux(opens, 0, old) + new for old, new in terms)),
                to_come.eq(Mux(final, self._length - 1, to_come - 1)),
                final.eq(to_come == 1),
                opens.eq(closes),
            ]
        m.d.comb += self.sum.eq(total)
        return m
