"""The output stage, which sends a link's record and its gains."""

from amaranth import Module
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...model.basis.config import BasisConfig
from ...model.basis.ports import GAIN_FRACTION
from ...model.basis.streams import BasisStreams
from ...model.basis.timing import GAIN_READ
from ...model.iq import OFFSET_FRACTION
from ...model.sage.ports import RESIDUAL_FRACTION
from ..lib.axis import data_layout, stream_signature
from ..lib.block import Block, delay, iq, keep, signals
from .controller import link_layout


class Reporter(Block):
    """Offers the record and the gains side by side, so that neither waits for the other.

    Ports:
        start: In, a strobe.
        current, link, sweeps, antenna, flags, origin: In, held from ``start`` until ``done``.
        index: Out, the gain that is wanted; ``gain`` (In) is that, three cycles later.
        records, gains: Out, the streams.
        done: Out, a strobe.
    """

    def __init__(self, config: BasisConfig) -> None:
        self._config, self._ports = config, BasisStreams(config)
        super().__init__(
            {
                "start": In(1),
                "current": In(link_layout(config)),
                "link": In(range(config.transmitters)),
                **dict.fromkeys(("sweeps", "antenna", "flags"), In(8)),
                "origin": In(32),
                "index": Out(range(config.basis.count)),
                "gain": In(iq(config.formats["gain"].width)),
                "records": Out(stream_signature(self._ports.results)),
                "gains": Out(stream_signature(self._ports.gains)),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, f, current = self._config, self._config.formats, self.current
        records, gains = self.records, self.gains
        last_link = keep(m, "last_link", self.link == config.transmitters - 1, self.start)
        last_gain, sent = self.index == config.basis.count - 1, gains.valid & gains.ready
        fetched = delay(m, self.start | (sent & ~last_gain), GAIN_READ - 1, "fetch", reset=True)
        busy, gains_left = signals("busy gains_left")
        over = busy & ~gains_left & ~records.valid
        m.d.sync += [
            records.valid.eq(self.start | (records.valid & ~records.ready)),
            gains.valid.eq(fetched | (gains.valid & ~gains.ready)),
            gains_left.eq(self.start | (gains_left & ~(sent & last_gain))),
            busy.eq(self.start | (busy & ~over)),
        ]
        with m.If(sent):
            m.d.sync += self.index.eq(self.index + 1)
        with m.If(sent & last_gain):
            m.d.sync += self.index.eq(0)

        record = data.View(data_layout(self._ports.results), records.payload.data)
        gain = data.View(data_layout(self._ports.gains), gains.payload.data)
        signal_shift = RESIDUAL_FRACTION + config.energy_bits - 2 * f["gain"].fraction
        m.d.comb += [
            self.done.eq(over),
            record.offset.eq(current.place.offset << (OFFSET_FRACTION - f["offset"].width)),
            record.arrival.eq(keep(m, "arrival", self.origin + current.place.delay, self.start)),
            record.delay.eq(current.place.delay),
            record.snr.eq(current.snr),
            record.sweeps.eq(self.sweeps),
            record.status.eq(keep(m, "status", current.status | self.flags, self.start)),
            record.link.eq(self.link),
            record.antenna.eq(self.antenna),
            record.residual.eq(current.residual << (RESIDUAL_FRACTION - 2 * f["error"].fraction)),
            record.signal.eq(current.signal << signal_shift),
            records.payload.last.eq(last_link),
            *(
                gain[k].eq(self.gain[k] << (GAIN_FRACTION - f["gain"].fraction))
                for k in ("re", "im")
            ),
            gains.payload.last.eq(last_link & last_gain),
        ]
        return m
