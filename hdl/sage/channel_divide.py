"""The channel divide, and the turn that refers its quotient to the first sample."""

from amaranth import Module
from amaranth.lib.wiring import In, Out

from ...model.sage.config import Config
from ...model.sage.fixed.correlator import sum_widths
from ...model.sage.fixed.lane import CORDIC_GUARD, cordic_size
from ...model.sage.timing import turn_latency
from ..lib.block import Block, assign_parts, delay, drive, iq, parts
from ..lib.cordic import Cordic
from ..lib.divider import Divider
from ..lib.quantiser import quantise_pair


class ChannelDivide(Block):
    """Divides S0 by the pilot's energy, both parts at once.

    Ports:
        start: In, a strobe that takes ``sum`` and ``energy``.
        gain, overflow: Out, from ``latency`` cycles later.
        busy: Out, high in between.
    """

    def __init__(self, config: Config) -> None:
        width, gain = sum_widths(config)[0], config.formats["gain"]
        sizes = {"numerator_bits": width, "denominator_bits": width - 1}
        self._dividers = [
            Divider(**sizes, fraction=0, quotient=gain, name=name)
            for name in ("gain_re", "gain_im")
        ]
        self.latency = self._dividers[0].latency
        super().__init__(
            {
                "start": In(1),
                "sum": In(iq(width)),
                "energy": In(width - 1),
                "gain": Out(iq(gain.width)),
                "overflow": Out(1),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.divider_re, m.submodules.divider_im = re, im = self._dividers
        for divider, part in zip(self._dividers, parts(self.sum), strict=True):
            drive(m, divider, start=self.start, numerator=part, denominator=self.energy)
        m.d.comb += [
            *assign_parts(self.gain, (re.quotient, im.quotient)),
            self.overflow.eq(re.overflow | im.overflow),
            self.busy.eq(re.busy),
        ]
        return m


class ChannelTurn(Block):
    """Multiplies the gain by the phasor of the first sample, with a CORDIC.

    The NCO's table would not do: its error averages out over a frame but not in one product.

    Ports:
        start: In, a strobe that takes ``gain`` and ``phase``.
        done: Out, a strobe ``latency`` cycles later, with ``channel`` and ``overflow``.
        busy: Out, high from after ``start`` through ``done``.
    """

    def __init__(self, config: Config) -> None:
        self._formats = f = config.formats
        iterations, angle_bits = cordic_size(config)
        self._cordic = Cordic(
            width=f["gain"].width + CORDIC_GUARD, iterations=iterations, angle_bits=angle_bits
        )
        self.latency = turn_latency(config)
        super().__init__(
            {
                "start": In(1),
                "gain": In(iq(f["gain"].width)),
                "phase": In(f["offset"].width),
                "done": Out(1),
                "channel": Out(iq(f["channel"].width)),
                "overflow": Out(1),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.cordic = cordic = self._cordic
        fraction = self._formats["gain"].fraction + CORDIC_GUARD
        channel, overflow = quantise_pair(
            m, "channel", parts(cordic.result), fraction, self._formats["channel"]
        )
        was_busy = delay(m, cordic.busy, 1, "cordic_busy", reset=True)
        m.d.sync += [
            self.done.eq(was_busy & ~cordic.busy),
            self.busy.eq(self.start | (self.busy & ~self.done)),
        ]
        m.d.comb += [
            cordic.start.eq(self.start),
            *assign_parts(cordic.vector, (p.shift_left(CORDIC_GUARD) for p in parts(self.gain))),
            cordic.angle.eq(self.phase.shift_left(len(cordic.angle) - len(self.phase))),
            self.channel.eq(channel),
            self.overflow.eq(overflow),
        ]
        return m
