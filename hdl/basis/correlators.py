"""The few-bit correlators of the delay search, which stand side by side and never multiply."""

from typing import Any

from amaranth import C, Module, Mux
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...model.basis.config import BANKS
from ...model.basis.timing import SEGMENT
from ..lib.block import Block, hold, register

CODE = data.StructLayout({"re": 2, "im": 2})
"""Each part is ``k`` for the level ``2 k - 3``, so inverting its bits negates it."""


class Correlators(Block):
    """Sums a template's quarter turns times the samples, at ``count`` delays and two offsets.

    The samples move along a line from the last delay to the first. While ``matching`` is low the
    sums move the same way and come out, and zeros follow them in. So that no control has far to
    go, all of these pass through one more register after each segment of the line.

    Ports:
        code: In, a sample; ``count`` of them come before the template's first.
        matching, on: In, a template is playing, and this sample of it counts.
        quadrant0, quadrant1: In, its phase at each offset.
        sum0, sum1: Out, the sums of codes; delay 0's comes ``latency`` after ``matching`` falls.
    """

    def __init__(self, count: int, length: int) -> None:
        self._count, bits = count, (3 * length).bit_length()
        self.latency = 1 + -(-count // SEGMENT)
        self._sums = data.StructLayout({"re": bits, "im": bits})
        super().__init__(
            {
                "code": In(CODE),
                **dict.fromkeys(("matching", "on"), In(1)),
                **{f"quadrant{k}": In(2) for k in range(BANKS)},
                **{f"sum{k}": Out(self._sums) for k in range(BANKS)},
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        code, matching, on = self.code, self.matching, self.on
        quadrants = [getattr(self, f"quadrant{k}") for k in range(BANKS)]
        following: list[Any] = [C(0, self._sums.size)] * BANKS
        adding = None
        for place, delay in enumerate(reversed(range(self._count))):
            if place % SEGMENT == 0:
                name = f"segment{place // SEGMENT}"
                code, on = register(m, f"{name}_code", code), register(m, f"{name}_on", on)
                matching = register(m, f"{name}_matching", matching)
                adding = register(m, f"{name}_adding", matching)
                quadrants = [register(m, f"{name}_quadrant{k}", q) for k, q in enumerate(quadrants)]
                if place:
                    following = [register(m, f"{name}_sum{k}", s) for k, s in enumerate(following)]
            code = register(m, f"code{delay}", code)
            for k, quadrant in enumerate(quadrants):
                sums = hold(self._sums, f"sum{k}_delay{delay}")
                re = Mux(quadrant[0], code.im, code.re) ^ quadrant[1].replicate(2)
                im = Mux(quadrant[0], ~code.re, code.im) ^ quadrant[1].replicate(2)
                terms = hold(CODE, f"term{k}_delay{delay}")
                m.d.sync += [terms.re.eq(Mux(on, re, 0)), terms.im.eq(Mux(on, im, 0))]
                with m.If(adding):
                    m.d.sync += [sums.re.eq(sums.re + terms.re), sums.im.eq(sums.im + terms.im)]
                with m.Else():
                    m.d.sync += sums.eq(following[k])
                following[k] = sums
        m.d.comb += [getattr(self, f"sum{k}").eq(each) for k, each in enumerate(following)]
        return m
