"""The pilots' loader, their memory, and the meter that measures them."""

import numpy as np
from amaranth import Module, Mux, Signal, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...model.arith.logarithm import LOG_FRACTION
from ...model.arith.timing import LOGARITHM_LATENCY
from ...model.axis import Stream
from ...model.formats import Format
from ...model.iq import unpack_iq
from ...model.sage.config import Config
from ...model.sage.fixed.convergence import MAX_FLOOR_SHIFT
from ...model.sage.fixed.correlator import sum_widths
from ...model.sage.points import time_bits
from ...model.sage.ports import PILOT_PORT, pilot_packet
from ..lib.axis import stream_signature
from ..lib.block import Block, add_memory, delay, hold, iq, parts, peek, read, register, write
from ..lib.counter import SampleCounter, row_address
from ..lib.logarithm import fold, logarithm
from ..lib.quantiser import quantise_pair
from .controller import MEASURING_PASSES
from .convergence import LOG
from .correlator import centre_bits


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

    def __init__(self, port: Stream, size: int, pilot: Format) -> None:
        self._size, self._format = size, pilot
        super().__init__(
            {
                "i": In(stream_signature(port)),
                "quiet": In(1),
                **dict.fromkeys(("admit", "measure", "store", "misframed"), Out(1)),
                "address": Out(range(size)),
                "word": Out(iq(pilot.width)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        size = self._size
        count = Signal(range(size))
        beyond = Signal()
        halves = parts(iq(PILOT_PORT.width)(self.i.payload.data))
        word, _ = quantise_pair(m, "pilot", halves, PILOT_PORT.fraction, self._format)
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
    """Holds every link's pilot, preloaded, with a reader for each of the two links of a pass.

    Ports:
        store, address, word: In, from the loader.
        starts, links: In, for each reader a strobe, and the link to hold from the next cycle.
        pilots: Out, for each reader; sample 0 comes ``latency`` cycles after its strobe.
        place, first_pilot: In and Out, with a bank: link 0's pilot at that sample, 2 cycles later.
    """

    latency = 4

    def __init__(self, config: Config) -> None:
        self._config = config
        word = iq(config.formats["pilot"].width)
        preview = {"place": In(range(config.length)), "first_pilot": Out(word)}
        super().__init__(
            {
                "store": In(1),
                "address": In(range(config.pilots.size)),
                "word": In(word),
                "starts": In(1).array(2),
                "links": In(range(config.transmitters)).array(2),
                "pilots": Out(word).array(2),
                **(preview if config.has_bank else {}),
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
            m.submodules[f"counter{reader}"] = counter = SampleCounter(config.length)
            address = row_address(
                m, f"reader{reader}_address", config.pilots.shape, link, counter.n
            )
            pilot = read(m, f"pilot_reader{reader}", store, address)
            m.d.comb += [counter.start.eq(start), self.pilots[reader].eq(pilot)]
        if config.has_bank:
            length = config.length
            first = add_memory(m, "first_pilots", self.word.shape(), length, init[:length])
            write(m, first, self.address, self.word, self.store & (self.address < length))
            m.d.comb += self.first_pilot.eq(read(m, "preview_pilot", first, self.place))
        return m


class PilotMeter(Block):
    """Keeps each pilot's energy, centre and spread, from passes that correlate it with itself.

    So a host need send nothing but the pilots' samples.

    Ports:
        link: In; the outputs follow it a cycle later, ``floor_shift`` two.
        summed: In, a strobe: ``s0`` and ``s2``, the real parts, are complete.
        share: In, S1 over S0 from the channel divide: the centre, as a share of the time span.
        store, measuring_pass: In, a strobe that ends a pass, and which pass it was.
        energy, centre, log_energy, log_spread, floor_shift: Out.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        first, _, last = sum_widths(config)
        super().__init__(
            {
                "link": In(range(config.transmitters)),
                "summed": In(1),
                "s0": In(signed(first)),
                "s2": In(signed(last)),
                "share": In(signed(config.formats["gain"].width)),
                "store": In(1),
                "measuring_pass": In(range(MEASURING_PASSES)),
                "energy": Out(first - 1),
                "centre": Out(signed(centre_bits(config))),
                "log_energy": Out(LOG),
                "log_spread": Out(LOG),
                "floor_shift": Out(range(MAX_FLOOR_SHIFT + 1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, span = self._config, time_bits(self._config.length)
        size = register(m, "sum_size", Mux(self.summed, fold(self.s0), fold(self.s2)))
        log = logarithm(m, "log_sum", size)
        layout = data.StructLayout(
            {"energy": len(self.energy), "log_energy": len(log), "log_second": len(log)}
        )
        measured = hold(layout)
        m.d.sync += [
            measured.energy.eq(Mux(self.s0[-1] | (self.s0 == 0), 1, self.s0)),
            measured.log_second.eq(log),
        ]
        with m.If(delay(m, self.summed, 1 + LOGARITHM_LATENCY)):
            m.d.sync += measured.log_energy.eq(log)
        constants = add_memory(m, "constants", layout, config.transmitters)
        write(m, constants, self.link, measured, self.store)
        kept = peek(m, constants, self.link)
        wanted = 1 - self.log_spread.shift_right(LOG_FRACTION)
        clamped = Mux(wanted < 0, 0, Mux(wanted > MAX_FLOOR_SHIFT, MAX_FLOOR_SHIFT, wanted))
        for port, value in (
            (self.energy, kept.energy),
            (self.log_energy, kept.log_energy),
            (self.log_spread, kept.log_second - kept.log_energy),
            (self.floor_shift, clamped),
        ):
            m.d.comb += port.eq(register(m, f"link_{port.name}", value))

        if not config.expanded:
            m.d.comb += self.centre.eq(-1)
            return m
        centres = add_memory(m, "centres", span, config.transmitters)
        halves = self.share.shift_left(span + 1 - config.formats["gain"].fraction)
        centre = Mux(self.measuring_pass == 0, 0, (halves + 1).shift_right(1))
        write(m, centres, self.link, centre, self.store & (self.measuring_pass < 2))
        m.d.comb += self.centre.eq(register(m, "link_centre", peek(m, centres, self.link)))
        return m
