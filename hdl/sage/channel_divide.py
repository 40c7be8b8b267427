"""The channel divide, and the turn that refers its quotient to the first sample."""

from amaranth import Module, Signal
from amaranth.lib.wiring import In, Out

from ...model.sage.config import Config
from ...model.sage.fixed.lane import CORDIC_GUARD, cordic_size
from ...model.sage.timing import turn_latency
from ..lib.block import Block, assign_parts, delay, iq, parts, shift
from ..lib.cordic import Cordic
from ..lib.divider import Divider
from ..lib.quantiser import quantise_pair
from .correlator import sum_widths


class ChannelDivide(Block):
    """``S0 / energy``, both parts at once.

    Ports:
        start: In, a strobe that takes ``sum`` and ``energy``.
        gain, overflow: Out, from ``latency`` cycles later.
        busy: Out, high in between.
    """

    def __init__(self, config: Config) -> None:
        width, gain = sum_widths(config)[0], config.formats["gain"]
        self._dividers = [
            Divider(numerator_bits=width, denominator_bits=width - 1, fraction=0, quotient=gain)
            for _ in range(2)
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
        m.submodules.re, m.submodules.im = re, im = self._dividers
        for divider, part in zip(self._dividers, parts(self.sum), strict=True):
            m.d.comb += [
                divider.start.eq(self.start),
                divider.numerator.eq(part),
                divider.denominator.eq(self.energy),
            ]
        m.d.comb += [
            *assign_parts(self.gain, (re.quotient, im.quotient)),
            self.overflow.eq(re.overflow | im.overflow),
            self.busy.eq(re.busy),
        ]
        return m


class ChannelTurn(Block):
    """The gain times the phasor of the first sample.

    The oscillator's table would not do: its error averages out over a frame but not in one product.

    Ports:
        start: In, a strobe that takes ``gain`` and ``phase``.
        done: Out, a strobe ``latency`` cycles later, with ``channel`` and ``overflow``.
        busy: Out, high from after ``start`` through ``done``.
    """

    def __init__(self, config: Config) -> None:
        self._formats = f = config.formats
        iterations, angle_bits = cordic_size(config)
        self._rotator = Cordic(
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
        m.submodules.rotator = rotator = self._rotator
        fraction = self._formats["gain"].fraction + CORDIC_GUARD
        channel, overflow = quantise_pair(
            m, parts(rotator.result), fraction, self._formats["channel"]
        )
        was_busy: Signal = delay(m, rotator.busy, reset=True)
        m.d.sync += [
            self.done.eq(was_busy & ~rotator.busy),
            self.busy.eq(self.start | self.busy & ~self.done),
        ]
        m.d.comb += [
            rotator.start.eq(self.start),
            *assign_parts(rotator.vector, (p.shift_left(CORDIC_GUARD) for p in parts(self.gain))),
            rotator.angle.eq(shift(self.phase, len(rotator.angle) - len(self.phase))),
            self.channel.eq(channel),
            self.overflow.eq(overflow),
        ]
        return m
