"""The FIFO between the stream's last block and its output port."""

from typing import Any

from amaranth import Cat, Module
from amaranth.lib import data

from ...model.iq import SAMPLE_PORT
from ...model.ofdm.timing import STALL_STEPS, StreamSettings
from ..lib.block import parts
from ..lib.fifo import Fifo
from .derotator import Derotator
from .flow_control import FlowControl


def send_corrected(
    m: Module, config: StreamSettings, derotator: Derotator, flow: FlowControl, port: Any
) -> Any:
    """Pass the corrected samples through a FIFO. Returns whether the stream has to wait."""
    layout = data.StructLayout({"samples": derotator.corrected.shape(), "last": 1, "user": 1})
    m.submodules.output_fifo = fifo = Fifo(layout, 2 * STALL_STEPS)
    head, beat = fifo.o.payload, port.payload
    spare = SAMPLE_PORT.fraction - config.formats["corrected"].fraction
    halves = (part for sample in head.samples for part in parts(sample))
    for k, half in enumerate(halves):
        m.d.comb += beat.data.word_select(k, SAMPLE_PORT.width).eq(half.shift_left(spare))
    m.d.comb += [
        fifo.word.eq(Cat(derotator.corrected, flow.final, derotator.mark)),
        fifo.push.eq(flow.step & derotator.valid),
        fifo.o.ready.eq(port.ready),
        port.valid.eq(fifo.o.valid),
        beat.last.eq(head.last),
        beat.user.eq(head.user),
    ]
    return fifo.level >= fifo.depth // 2
