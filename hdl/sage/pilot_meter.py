"""What the core measures of its own pilots, so that a host need send nothing but their samples."""

from amaranth import Module, Mux, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...model.arith.logarithm import LOG_FRACTION
from ...model.arith.timing import LOGARITHM_LATENCY
from ...model.sage.config import Config
from ...model.sage.fixed.convergence import MAX_FLOOR_SHIFT
from ...model.sage.points import time_bits
from ..lib.block import Block, add_memory, delay, hold, peek, shift, write
from ..lib.logarithm import fold, logarithm
from .controller import MEASURING_PASSES
from .convergence import LOG
from .correlator import centre_bits, sum_widths


class PilotMeter(Block):
    """Keeps each pilot's energy, centre and spread, from passes that correlate it with itself.

    Ports:
        link: In; the outputs follow it a cycle later, ``floor_shift`` two.
        summed: In, a strobe: ``s0`` and ``s2``, the real parts, are complete.
        share: In, S1 over S0 from the channel divide: the centre, as a share of the time span.
        store, measuring_pass: In, a strobe that ends a pass, and which pass it was.
        energy, centre, log_energy, log_spread, floor_shift: Out.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        first, _, last = sum_widths(config)
        super().__init__(
            {
                "link": In(range(config.transmitters)),
                "summed": In(1),
                "s0": In(signed(first)),
                "s2": In(signed(last)),
                "share": In(signed(config.formats["gain"].width)),
                "store": In(1),
                "measuring_pass": In(range(MEASURING_PASSES)),
                "energy": Out(first - 1),
                "centre": Out(signed(centre_bits(config))),
                "log_energy": Out(LOG),
                "log_spread": Out(LOG),
                "floor_shift": Out(range(MAX_FLOOR_SHIFT + 1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, span = self._config, time_bits(self._config.length)
        log = logarithm(m, delay(m, Mux(self.summed, fold(self.s0), fold(self.s2))))
        layout = data.StructLayout(
            {"energy": len(self.energy), "log_energy": len(log), "log_second": len(log)}
        )
        measured = hold(layout)
        m.d.sync += [
            measured.energy.eq(Mux(self.s0[-1] | (self.s0 == 0), 1, self.s0)),
            measured.log_second.eq(log),
        ]
        with m.If(delay(m, self.summed, 1 + LOGARITHM_LATENCY)):
            m.d.sync += measured.log_energy.eq(log)
        constants = add_memory(m, "constants", layout, config.transmitters)
        write(m, constants, self.link, measured, self.store)
        kept = peek(m, constants, self.link)
        wanted = 1 - self.log_spread.shift_right(LOG_FRACTION)
        clamped = Mux(wanted < 0, 0, Mux(wanted > MAX_FLOOR_SHIFT, MAX_FLOOR_SHIFT, wanted))
        m.d.comb += [
            self.energy.eq(delay(m, kept.energy)),
            self.log_energy.eq(delay(m, kept.log_energy)),
            self.log_spread.eq(delay(m, kept.log_second - kept.log_energy)),
            self.floor_shift.eq(delay(m, clamped)),
        ]

        if not config.expanded:
            m.d.comb += self.centre.eq(-1)
            return m
        centres = add_memory(m, "centres", span, config.transmitters)
        halves = shift(self.share, span + 1 - config.formats["gain"].fraction)
        centre = Mux(self.measuring_pass == 0, 0, (halves + 1).shift_right(1))
        write(m, centres, self.link, centre, self.store & (self.measuring_pass < 2))
        m.d.comb += self.centre.eq(delay(m, peek(m, centres, self.link)))
        return m
