"""A serial CORDIC."""

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...model.arith.cordic import GROW, QUARTER_TURN, SHRINK, cordic_program
from ...model.arith.timing import cordic_latency
from .block import Block, add_memory, assign_parts, hold, iq, parts, peek, register, wire


class Cordic(Block):
    """Turns a vector by an angle; or, ``vectoring``, onto the real axis, adding to the angle.

    The gain is one. A step takes two cycles, a shift and then an addition.

    Ports:
        start: In, a strobe that takes ``vector`` and ``angle``.
        vector: In, with its guard bits.
        angle: In, where ``2**angle_bits`` is a turn.
        result, result_angle: Out, from ``latency`` cycles after ``start`` until the next one.
        busy: Out, high in the cycles between.
    """

    def __init__(
        self, *, width: int, iterations: int, angle_bits: int, vectoring: bool = False
    ) -> None:
        self._program = cordic_program(iterations, angle_bits).tolist()
        self._iterations, self._vectoring = iterations, vectoring
        self.latency = cordic_latency(iterations, angle_bits)
        super().__init__(
            {
                "start": In(1),
                "vector": In(iq(width)),
                "angle": In(signed(angle_bits)),
                # Two more bits: a diagonal's length, times the gain before it is undone.
                "result": Out(iq(width + 2)),
                "result_angle": Out(signed(angle_bits)),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        layout = data.StructLayout(
            {
                "shift": range(self._iterations + 1),
                "angle": len(self.angle),
                **dict.fromkeys(("quarter", "scale", "shrink", "last"), 1),
            }
        )
        steps = [
            {
                "shift": k,
                "angle": angle,
                "quarter": kind == QUARTER_TURN,
                "scale": kind in (GROW, SHRINK),
                "shrink": kind == SHRINK,
                "last": number == len(self._program),
            }
            for number, (kind, k, angle) in enumerate(self._program, 1)
        ]
        # Padded so that the fetch past the last step stays inside the memory.
        program = add_memory(m, "program", layout, len(steps) + 1, steps)
        next_step = hold(range(len(steps) + 1))
        step = hold(layout)
        vector = hold(self.result.shape())
        angle = hold(self.angle.shape())
        adding = hold(1)

        clockwise = ~vector.im[-1] if self._vectoring else angle[-1]
        sources = Mux(step.scale, vector.re, vector.im), Mux(step.scale, vector.im, vector.re)
        less = Mux(step.scale, step.shrink, ~clockwise), Mux(step.scale, step.shrink, clockwise)

        def add(name: str, base: Signal, term: Signal, subtract: Signal) -> Signal:
            """Register the term and its sign in one cycle, for the sum in the next."""
            term, minus = register(m, f"{name}_term", term), register(m, f"{name}_minus", subtract)
            return wire(m, f"next_{name}", base + Mux(minus, ~term, term) + minus, base.shape())

        sums = [
            add(name, Mux(step.quarter, 0, vector[name]), source >> step.shift, subtract)
            for name, source, subtract in zip(("re", "im"), sources, less, strict=True)
        ]
        turned = add("angle", angle, step.angle, ~clockwise)
        fetched = peek(m, program, next_step)

        with m.If(self.start):
            m.d.sync += [
                *assign_parts(vector, parts(self.vector)),
                angle.eq(self.angle),
                step.eq(layout.const(steps[0])),
                next_step.eq(1),
                adding.eq(0),
                self.busy.eq(1),
            ]
        with m.Elif(self.busy):
            m.d.sync += adding.eq(~adding)
            with m.If(adding):
                m.d.sync += [*assign_parts(vector, sums), angle.eq(turned), step.eq(fetched)]
                with m.If(step.last):
                    m.d.sync += self.busy.eq(0)
                with m.Else():
                    m.d.sync += next_step.eq(next_step + 1)
        m.d.comb += [self.result.eq(vector), self.result_angle.eq(angle)]
        return m
