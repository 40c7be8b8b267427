"""The flow control takes the input, and decides in which cycles the stream moves."""

from typing import Any

from amaranth import Cat, EnableInserter, Module, Mux, ResetInserter, Signal
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...model.axis import Stream
from ...model.iq import SAMPLE_PORT
from ...model.ofdm.timing import StreamSettings
from ..lib.axis import stream_signature
from ..lib.block import Block, iq, parts, register
from ..lib.quantiser import quantise_pair
from .dc import samples_of


class FlowControl(Block):
    """Steps the stream once for each beat. After the last, it flushes with zeros and restarts.

    Ports:
        s_axis: In.
        stall: In, from a register: take no beat in this cycle.
        idle: In, no packet is being worked on.
        step: Out, the enable of every block that the stream passes; a cycle after a beat.
        samples, mark, clipped: Out, with ``step``.
        padding, late_padding: Out, with ``step``: past the end, and by more than ``late`` samples.
        final: Out, with the ``flush``-th step past the end.
        restart: Out, then resets those blocks.
    """

    def __init__(self, config: StreamSettings, port: Stream, *, flush: int, late: int = 0) -> None:
        self._config, self._flush, self._late = config, flush, late
        self._is_marked = "user" in port.signals
        outputs = ("step", "mark", "clipped", "padding", "late_padding", "final", "restart")
        super().__init__(
            {
                "s_axis": In(stream_signature(port)),
                "stall": In(1),
                "idle": In(1),
                "samples": Out(samples_of(config, "sample")),
                **{name: Out(1) for name in outputs},
            }
        )

    def stepped(self, block: Any) -> Any:
        """The block as one that moves with the stream."""
        return ResetInserter(self.restart)(EnableInserter(self.step)(block))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat, padded = self.s_axis.payload, Signal(range(self._flush), name="padded")
        m.d.sync += [self.step.eq(0), self.restart.eq(0)]
        with m.FSM(name="pacer") as fsm:
            with m.State("RUN"):
                m.d.comb += self.s_axis.ready.eq(~self.stall)
                m.d.sync += [padded.eq(0), self.late_padding.eq(0)]
                with m.If(self.s_axis.valid & ~self.stall):
                    m.d.sync += self.step.eq(1)
                    with m.If(beat.last):
                        m.next = "FLUSH"
            with m.State("FLUSH"):
                with m.If(~self.stall):
                    m.d.sync += [self.step.eq(1), padded.eq(padded + 1)]
                    with m.If(padded == self._late):
                        m.d.sync += self.late_padding.eq(1)
                    with m.If(padded == self._flush - 1):
                        m.next = "FINISH"
            with m.State("FINISH"):
                with m.If(self.idle & ~self.step):
                    m.d.sync += self.restart.eq(1)
                    m.next = "RUN"
        running = fsm.ongoing("RUN")
        m.d.sync += [
            self.padding.eq(~running),
            self.final.eq(padded == self._flush - 1),
            self.mark.eq((beat.user if self._is_marked else 0) & running),
        ]

        words = data.View(
            data.ArrayLayout(iq(SAMPLE_PORT.width), self._config.antennas),
            Mux(running, beat.data, 0),
        )
        clipped = []
        target, limits = self._config.formats["sample"], (SAMPLE_PORT.lowest, SAMPLE_PORT.highest)
        for k, (word, out) in enumerate(zip(words, self.samples, strict=True)):
            name = f"sample_antenna{k}"
            sample, overflow = quantise_pair(m, name, parts(word), SAMPLE_PORT.fraction, target)
            full_scale = Cat(part.matches(*limits) for part in parts(word)).any()
            at_limit = register(m, f"{name}_full_scale", full_scale)
            m.d.comb += out.eq(sample)
            clipped.append(overflow | at_limit)
        m.d.comb += self.clipped.eq(Cat(clipped).any())
        return m
