"""Delays the samples until their packet's offset is known, and turns them back by it."""

from amaranth import Module, Mux, signed
from amaranth.lib.wiring import In, Out

from ...model.formats import Format
from ...model.ofdm import OfdmConfig
from ...model.ofdm.timing import derotator_latency
from ..lib.block import Block, delay
from ..lib.delay_line import DelayLine
from ..lib.multiplier import ComplexMultiplier
from ..lib.nco import Nco
from .dc import DcTracker, samples_of


class Derotator(Block):
    """``(sample - dc) exp(-2j pi offset n)``, with ``n`` counted from the packet's first sample.

    Ports:
        samples: In, from the first enabled cycle after reset.
        padding: In, rises ``tracker_delay`` samples after the first that is not the stream's.
        turn, offset: In, a packet and its offset, ``turn_delay`` samples after its first.
        corrected, mark: Out, ``latency`` samples later; ``mark`` on a packet's first.
        valid: Out, high from the stream's first corrected sample on.
    """

    def __init__(self, config: OfdmConfig) -> None:
        self._config = config
        self.latency = derotator_latency(config)
        centred = self.latency - ComplexMultiplier.latency
        self._tracker = DcTracker(config) if config.dc_window else None
        self.tracker_delay = centred - (DcTracker.latency if self._tracker else 0)
        self.turn_delay = centred - Nco.latency
        super().__init__(
            {
                "samples": In(samples_of(config, "sample")),
                "padding": In(1),
                "turn": In(1),
                "offset": In(signed(config.formats["offset"].width)),
                "corrected": Out(samples_of(config, "corrected")),
                "mark": Out(1),
                "valid": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        f = self._config.formats
        timeline = DelayLine(m, 1, self.latency)
        centred = timeline.past(self.samples, self.tracker_delay)
        if self._tracker:
            m.submodules.tracker = tracker = self._tracker
            m.d.comb += [
                tracker.samples.eq(centred),
                tracker.valid.eq(timeline.reached(self.tracker_delay)),
                tracker.padding.eq(self.padding),
            ]
            centred = tracker.centred

        m.submodules.oscillator = oscillator = Nco(
            width=len(self.offset),
            centre_bits=1,
            phase_bits=f["phase"].width,
            phasor=f["phasor"],
            logic_bits=1,
        )
        # The oscillator rests at zero until just before the earliest start that a packet can have.
        resting = ~timeline.reached(self.turn_delay - self._config.windows[0].start)
        m.d.comb += [
            oscillator.start.eq(self.turn | resting),
            oscillator.offset.eq(Mux(resting, 0, self.offset)),
        ]
        for k, (sample, out) in enumerate(zip(centred, self.corrected, strict=True)):
            m.submodules[f"multiplier_{k}"] = multiplier = ComplexMultiplier(
                a=Format(width=len(sample.re), fraction=f["sample"].fraction),
                b=f["phasor"],
                product=f["corrected"],
                conjugate=True,
            )
            m.d.comb += [
                multiplier.a.eq(sample),
                multiplier.b.eq(oscillator.phasor),
                out.eq(multiplier.product),
            ]
        m.d.comb += [
            self.mark.eq(delay(m, self.turn, self.latency - self.turn_delay)),
            self.valid.eq(timeline.reached(self.latency)),
        ]
        return m
