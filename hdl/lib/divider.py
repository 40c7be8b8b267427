"""A long divider that finds one or two bits a cycle."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib.wiring import In, Out

from ...model.arith.divider import make_division
from ...model.arith.timing import divider_latency
from ...model.formats import Format
from .block import Block, delay, hold, holds, register, wire
from .quantiser import quantise


class Divider(Block):
    """Computes ``numerator / denominator / 2**fraction``, rounded as if exact, and saturated.

    ``name`` is that of the register that holds the result.

    Ports:
        start: In, a strobe that takes the operands and abandons any division under way.
        numerator: In, signed.
        denominator: In, above zero.
        quotient, overflow: Out, from ``latency`` cycles after ``start`` until the next one.
        busy: Out, high in the cycles between.
    """

    def __init__(
        self,
        *,
        numerator_bits: int,
        denominator_bits: int,
        fraction: int,
        quotient: Format,
        bits_per_cycle: int = 1,
        name: str = "quotient",
    ) -> None:
        if bits_per_cycle not in (1, 2):
            raise ValueError(f"a divider finds 1 or 2 bits a cycle, not {bits_per_cycle}")
        if quotient.overflow != "saturate":
            raise ValueError("a divider's quotient must saturate")
        self._division = make_division(fraction, quotient)
        self._format, self._radix_bits, self._name = quotient, bits_per_cycle, name
        self.latency = divider_latency(quotient, bits_per_cycle)
        self._rounds = self.latency - 2
        super().__init__(
            {
                "start": In(1),
                "numerator": In(signed(numerator_bits)),
                "denominator": In(denominator_bits),
                "quotient": Out(signed(quotient.width)),
                "overflow": Out(1),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        k, width = self._radix_bits, self._format.width
        digits = self._rounds * k
        spare = digits - width
        # Flooring twice is flooring once, so a scaled denominator becomes dropped numerator bits.
        left = self._division.top - self._division.bottom + spare
        top = Signal(signed(max(len(self.numerator) + left, digits + 1)))
        m.d.comb += top.eq(self.numerator.shift_left(left))
        dropped = self.numerator[: max(-left, 0)].any()

        # A negative numerator is lifted by one denominator, which leaves an unsigned division
        # whose digits are the low bits of the floor in two's complement.
        negative, inexact, outside = holds("negative inexact outside")
        high = top[digits:].as_signed()
        size = len(self.denominator)
        remainder = hold(signed(max(len(high), size + 1) + 1))
        bits = hold(digits, "digits")
        divisor = hold(size)
        triple = hold(size + 2)
        rounds_left = Signal(range(self._rounds + 1))

        brought_down = Cat(bits[-k:], remainder[:size])
        best, digit = brought_down, 0
        for value, multiple in enumerate([divisor, divisor << 1, triple][: (1 << k) - 1], 1):
            trial = wire(m, f"trial{value}", brought_down - multiple, signed(size + k + 1))
            best, digit = Mux(trial[-1], best, trial[:-1]), Mux(trial[-1], digit, value)
        found = wire(m, "digit", digit, k)

        with m.If(self.start):
            m.d.sync += [
                negative.eq(top[-1]),
                inexact.eq(dropped),
                remainder.eq(high + Mux(top[-1], self.denominator, 0)),
                bits.eq(top),
                divisor.eq(self.denominator),
                triple.eq(self.denominator + self.denominator.shift_left(1)),
                rounds_left.eq(self._rounds),
            ]
        with m.Elif(rounds_left.any()):
            m.d.sync += [
                remainder.eq(best[:size]),
                bits.eq(Cat(found, bits)),
                rounds_left.eq(rounds_left - 1),
            ]
        with m.If(delay(m, self.start)):
            m.d.sync += outside.eq(remainder[size:].any() | (remainder[:size] >= divisor))

        sticky = remainder[:size].any() | bits[:spare].any() | inexact
        word = Cat(sticky, bits[spare:], negative).as_signed()
        rounded, overflow = quantise(m, self._name, word, self._format.fraction + 2, self._format)
        rail = Mux(negative, self._format.lowest, self._format.highest)
        m.d.sync += self.busy.eq(self.start | rounds_left.any())
        m.d.comb += [
            self.quotient.eq(register(m, self._name, Mux(outside, rail, rounded))),
            self.overflow.eq(register(m, f"{self._name}_overflow", outside | overflow)),
        ]
        return m
