"""The pilot memory, and the stream that replaces its contents."""

import numpy as np
from amaranth import Module, Signal
from amaranth.lib.wiring import In, Out

from ...model.iq import unpack_iq
from ...model.sage.config import Config
from ...model.sage.ports import PILOT_PORT, pilot_packet
from ...model.sage.streams import SageStreams
from ..lib.axis import stream_signature
from ..lib.block import Block, add_memory, delay, iq, parts, read, write
from ..lib.quantiser import quantise_pair
from .counter import SampleCounter, link_address


class PilotLoader(Block):
    """Takes a packet of pilots between frames, and then has the lanes measure them.

    Words past the end are dropped, and a short packet leaves the rest as they were.

    Ports:
        i: In, the stream. It waits until earlier frames are done.
        quiet: In, no frame is arriving, waiting or being worked on.
        admit: Out, a new frame may begin.
        measure: Out, a strobe; also given once after reset.
        store, address, word: Out, to the pilot memories.
        misframed: Out, the last packet had the wrong length.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "i": In(stream_signature(SageStreams(config).pilots)),
                "quiet": In(1),
                **dict.fromkeys(("admit", "measure", "store", "misframed"), Out(1)),
                "address": Out(range(config.pilots.size)),
                "word": Out(iq(config.formats["pilot"].width)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        size = self._config.pilots.size
        count, beyond = Signal(range(size)), Signal()
        halves = parts(iq(PILOT_PORT.width)(self.i.payload.data))
        word, _ = quantise_pair(m, halves, PILOT_PORT.fraction, self._config.formats["pilot"])
        m.d.comb += [self.word.eq(word), self.address.eq(delay(m, count))]
        m.d.sync += [self.store.eq(0), self.measure.eq(0)]
        with m.FSM():
            with m.State("stale"):
                m.d.sync += self.measure.eq(1)
                m.next = "measuring"
            with m.State("measuring"):
                with m.If(self.quiet & ~self.measure):
                    m.d.sync += self.admit.eq(1)
                    m.next = "ready"
            with m.State("ready"):
                with m.If(self.i.valid):
                    m.d.sync += self.admit.eq(0)
                    m.next = "draining"
            with m.State("draining"):
                m.d.sync += [count.eq(0), beyond.eq(0)]
                with m.If(self.quiet):
                    m.next = "loading"
            with m.State("loading"):
                m.d.comb += self.i.ready.eq(1)
                with m.If(self.i.valid):
                    final = count == size - 1
                    m.d.sync += [self.store.eq(~beyond), count.eq(count + 1)]
                    with m.If(final):
                        m.d.sync += beyond.eq(1)
                    with m.If(self.i.payload.last):
                        m.d.sync += self.misframed.eq(beyond | ~final)
                        m.next = "stale"
        return m


class PilotMemory(Block):
    """Every link's pilot, preloaded, with a reader for each of the two links of a pass.

    Ports:
        store, address, word: In, from the loader.
        starts, links: In, for each reader a strobe, and the link to hold from the next cycle.
        pilots: Out, for each reader; sample 0 comes ``latency`` cycles after its strobe.
    """

    latency = 4

    def __init__(self, config: Config) -> None:
        self._config = config
        word = iq(config.formats["pilot"].width)
        super().__init__(
            {
                "store": In(1),
                "address": In(range(config.pilots.size)),
                "word": In(word),
                "starts": In(1).array(2),
                "links": In(range(config.transmitters)).array(2),
                "pilots": Out(word).array(2),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        values = unpack_iq(pilot_packet(config.pilots).words, PILOT_PORT)
        words = config.formats["pilot"].from_float(
            np.stack([np.real(values), np.imag(values)], axis=1)
        )
        init = [{"re": re, "im": im} for re, im in words.tolist()]
        store = add_memory(m, "pilots", self.word.shape(), len(init), init)
        write(m, store, self.address, self.word, self.store)
        for reader, (start, link) in enumerate(zip(self.starts, self.links, strict=True)):
            m.submodules[f"sequencer{reader}"] = when = SampleCounter(config.length)
            pilot = read(m, store, link_address(m, config, link, when.n))
            m.d.comb += [when.start.eq(start), self.pilots[reader].eq(pilot)]
        return m
