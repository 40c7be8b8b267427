"""The burst detector, which looks for a rise of the level, whatever that level is."""

from amaranth import Module, Signal
from amaranth.lib.wiring import In, Out

from ...model.arith.timing import MAGNITUDE_LATENCY
from ...model.basis.config import BasisConfig
from ...model.basis.fixed.receiver import front_end, rise_terms
from ...model.basis.timing import DETECTOR_LATENCY, stream_times
from ...model.iq import SAMPLE_PORT
from ..lib.block import Block, delay, iq, parts, register
from ..lib.delay_line import DelayLine
from ..lib.logarithm import magnitude
from ..lib.multiplier import times_constant
from ..ofdm.dc import DcFilter


class Detector(Block):
    """Compares the magnitudes in a window with those of the four windows before, without DC.

    It moves one sample on each enabled cycle.

    Ports:
        sample, padding: In; ``padding`` is high after the stream's end.
        trigger: Out, ``latency`` samples after the one at which the level has risen enough.
    """

    latency = DETECTOR_LATENCY

    def __init__(self, config: BasisConfig) -> None:
        self._config = config
        super().__init__({"sample": In(iq(SAMPLE_PORT.width)), "padding": In(1), "trigger": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        times = stream_times(self._config)
        window = self._config.detector_window
        m.submodules.dc_filter = dc_filter = DcFilter(front_end(config))
        m.d.comb += dc_filter.samples[0].eq(self.sample)
        size = magnitude(m, "size", *parts(dc_filter.filtered[0]))
        lag = dc_filter.latency + MAGNITUDE_LATENCY
        line = DelayLine(m, 1, times.first_trigger + self.latency)
        new, middle, old = (
            line.past(name, size, windows * window, lag)
            for name, windows in (("entering", 0), ("passing", 1), ("leaving", 5))
        )
        recent = Signal(len(size) + window.bit_length())
        earlier = Signal(len(recent) + 2)
        for name, summed, change in (
            ("recent", recent, new - middle),
            ("earlier", earlier, middle - old),
        ):
            m.d.sync += summed.eq(summed + register(m, f"{name}_change", change, reset=True))
        factor, floor = rise_terms(config)
        scaled = times_constant(earlier, factor)
        bar = register(m, "bar", register(m, "scaled", scaled) + floor)
        rises = register(m, "rises", delay(m, recent, 2).shift_left(5) > bar)

        dead = Signal(range(times.dead))
        padding = delay(m, self.padding, self.latency - 1, reset=True)
        fires = (
            rises & line.reached(times.first_trigger + self.latency - 1) & ~padding & (dead == 0)
        )
        m.d.sync += self.trigger.eq(fires)
        with m.If(fires):
            m.d.sync += dead.eq(times.dead - 1)
        with m.Elif(dead.any()):
            m.d.sync += dead.eq(dead - 1)
        return m
