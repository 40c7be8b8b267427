"""The updater folds one term's angle into the offset."""

from collections.abc import Mapping

from amaranth import Cat, Module, Mux, signed
from amaranth.lib.wiring import In, Out

from ...model.formats import Format
from ...model.ofdm.timing import updater_latency
from ..lib.block import Block, hold
from ..lib.quantiser import quantise


class Updater(Block):
    """Adds ``coefficient * wrap(angle - lag * offset)`` to the offset, by shifts and additions.

    Ports:
        clear: In, a strobe that sets the offset to zero.
        start: In, a strobe that takes ``angle``, ``lag`` and ``coefficient``.
        offset, done: Out, the new value and a strobe, ``latency`` cycles after ``start``.
    """

    def __init__(self, formats: Mapping[str, Format], lag_bits: int) -> None:
        self._formats = formats
        self.latency = updater_latency(formats, lag_bits)
        super().__init__(
            {
                "clear": In(1),
                "start": In(1),
                "angle": In(signed(formats["angle"].width)),
                "lag": In(lag_bits),
                "coefficient": In(formats["coefficient"].width - 1),
                "offset": Out(signed(formats["offset"].width)),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        f = self._formats
        bits = max(len(self.angle), len(self.offset))
        angle = hold(self.angle.shape())
        operand = hold(signed(bits))
        digits = hold(len(self.lag) + len(self.coefficient), "lag_and_coefficient")
        product = hold(signed(bits + len(self.coefficient)))
        step = hold(self.offset.shape())
        left = hold(range(len(digits)), "digits_left")

        def multiply(then: str) -> None:
            m.d.sync += [
                product.eq(product.shift_left(1) + Mux(digits[-1], operand, 0)),
                digits.eq(digits.shift_left(1)),
                left.eq(left - 1),
            ]
            with m.If(left == 0):
                m.next = then

        rounded, _ = quantise(m, "step", product, bits + f["coefficient"].fraction, f["offset"])
        m.d.sync += self.done.eq(0)
        with m.FSM(name="updater"):
            with m.State("IDLE"):
                m.d.sync += [
                    angle.eq(self.angle),
                    operand.eq(self.offset.shift_left(bits - len(self.offset))),
                    digits.eq(Cat(self.coefficient, self.lag)),
                    product.eq(0),
                    left.eq(len(self.lag) - 1),
                ]
                with m.If(self.clear):
                    m.d.sync += self.offset.eq(0)
                with m.If(self.start):
                    m.next = "PREDICT"
            with m.State("PREDICT"):
                multiply("COMPARE")
            with m.State("COMPARE"):
                m.d.sync += [
                    operand.eq(angle.shift_left(bits - len(angle)) - product),
                    product.eq(0),
                    left.eq(len(self.coefficient) - 1),
                ]
                m.next = "SCALE"
            with m.State("SCALE"):
                multiply("ROUND")
            with m.State("ROUND"):
                m.d.sync += step.eq(rounded)
                m.next = "ADD"
            with m.State("ADD"):
                m.d.sync += [self.offset.eq(self.offset + step), self.done.eq(1)]
                m.next = "IDLE"
        return m
