"""The links' estimates between passes, and the offsets remembered for tracking."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib.wiring import In, Out

from ...model.sage.config import Config
from ..lib.block import Block, add_memory, holds, iq, peek, register, write


class Estimates(Block):
    """Stores offsets by antenna and link, and gains by link. Reads follow ``link`` by a cycle.

    Antennas beyond the configured number share one more set of offsets, which is never tracked.

    Ports:
        antenna, track: In, of the waiting frame; ``tracking`` (Out) follows two cycles later.
        start: In, a strobe that takes up that frame.
        finish, sound: In, a strobe that ends it, and whether its offsets are worth tracking.
        forget: In, a strobe for all antennas.
        link, from_zero, first_sweep: In; the flags make ``offset`` and ``gain`` (Out) read as zero.
        taken, new_offset, new_gain, store_offset, store_gain: In, what to write.
    """

    def __init__(self, config: Config) -> None:
        self._config, f = config, config.formats
        flags = ("track", "start", "finish", "sound", "forget", "from_zero", "first_sweep")
        super().__init__(
            {
                **dict.fromkeys((*flags, "store_offset", "store_gain"), In(1)),
                "antenna": In(8),
                "link": In(range(config.transmitters)),
                "taken": In(range(config.transmitters)),
                "new_offset": In(signed(f["offset"].width)),
                "new_gain": In(iq(f["gain"].width)),
                "tracking": Out(1),
                "offset": Out(signed(f["offset"].width)),
                "gain": Out(iq(f["gain"].width)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        antennas = self._config.antennas
        waiting, slot = holds("waiting_slot slot", range(antennas + 1))
        trackable = Signal(antennas)
        m.d.sync += [
            waiting.eq(Mux(self.antenna < antennas, self.antenna, antennas)),
            self.tracking.eq(self.track & trackable.bit_select(waiting, 1)),
        ]
        with m.If(self.start):
            m.d.sync += slot.eq(waiting)
        with m.If(self.forget):
            m.d.sync += trackable.eq(0)
        with m.Elif(self.finish):
            m.d.sync += trackable.bit_select(slot, 1).eq(self.sound)

        offsets = add_memory(m, "offsets", self.offset.shape(), (antennas + 1) << len(self.link))
        gains = add_memory(m, "gains", self.gain.shape(), self._config.transmitters)
        write(m, offsets, Cat(self.taken, slot), self.new_offset, self.store_offset)
        write(m, gains, self.taken, self.new_gain, self.store_gain)
        offset = Mux(self.from_zero, 0, peek(m, offsets, Cat(self.link, slot)))
        gain = Mux(self.first_sweep, 0, peek(m, gains, self.link))
        m.d.comb += self.offset.eq(register(m, "old_offset", offset))
        m.d.comb += self.gain.eq(register(m, "old_gain", gain))
        return m
