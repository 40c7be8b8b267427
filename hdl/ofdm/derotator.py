"""The derotator delays the samples until their packet's offset is known, and then removes it."""

from amaranth import Module, Mux, signed
from amaranth.lib.wiring import In, Out

from ...model.formats import Format
from ...model.ofdm.timing import StreamSettings
from ..lib.block import Block, delay, drive
from ..lib.delay_line import DelayLine
from ..lib.multiplier import ComplexMultiplier
from ..lib.nco import Nco
from .dc import DcTracker, samples_of


class Derotator(Block):
    """Computes ``(sample - dc) exp(-2j pi offset n)``, where a packet begins at ``n = 0``.

    Ports:
        samples: In, from the first enabled cycle after reset, or ``lag`` cycles later.
        padding: In, rises ``tracker_delay`` samples after the first that is not the stream's.
        turn, offset: In, a packet and its offset, ``turn_delay`` samples after its first.
        corrected, mark: Out, ``latency`` samples later; ``mark`` on a packet's first.
        valid: Out, high from the stream's first corrected sample on.
    """

    def __init__(
        self, config: StreamSettings, *, latency: int, earliest: int = 0, lag: int = 0
    ) -> None:
        """A packet may begin up to ``earliest`` samples before the stream does."""
        self._config, self.latency, self._earliest, self._lag = config, latency, earliest, lag
        centred = self.latency - ComplexMultiplier.latency
        self._tracker = DcTracker(config) if config.dc_window else None
        self.tracker_delay = centred - (self._tracker.latency if self._tracker else 0)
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
        begun = DelayLine(m, 1, self._lag, "lag_seen").reached(self._lag) if self._lag else 1
        line = DelayLine(m, begun, self.latency)
        centred = line.past("late_samples", self.samples, self.tracker_delay)
        if self._tracker:
            m.submodules.tracker = tracker = self._tracker
            valid = line.reached(self.tracker_delay)
            drive(m, tracker, samples=centred, valid=valid, padding=self.padding)
            centred = tracker.centred

        m.submodules.nco = nco = Nco(
            width=len(self.offset),
            centre_bits=1,
            phase_bits=f["phase"].width,
            phasor=f["phasor"],
            logic_bits=1,
        )
        # The NCO rests at zero until just before the earliest start that a packet can have.
        resting = ~line.reached(self.turn_delay - self._earliest)
        drive(m, nco, start=self.turn | resting, offset=Mux(resting, 0, self.offset))
        for k, (sample, out) in enumerate(zip(centred, self.corrected, strict=True)):
            m.submodules[f"multiplier_{k}"] = multiplier = ComplexMultiplier(
                "corrected",
                a=Format(width=len(sample.re), fraction=f["sample"].fraction),
                b=f["phasor"],
                product=f["corrected"],
                conjugate=True,
            )
            drive(m, multiplier, a=sample, b=nco.phasor)
            m.d.comb += out.eq(multiplier.product)
        m.d.comb += [
            self.mark.eq(delay(m, self.turn, self.latency - self.turn_delay)),
            self.valid.eq(line.reached(self.latency)),
        ]
        return m
