"""The input buffer, which turns packets of any length into frames of the pilots' length."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...model.axis import Stream
from ...model.formats import Format
from ...model.iq import SAMPLE_PORT
from ..lib.axis import stream_signature
from ..lib.block import Block, add_memory, delay, drive, iq, parts, read, register, signals, write
from ..lib.counter import SampleCounter
from ..lib.logarithm import fold
from ..lib.quantiser import quantise_pair


class Framer(Block):
    """Holds one frame until it has been read once, and then takes the next.

    A short packet is padded with zeros, and a long one is cut.

    Ports:
        i: In, the stream; ``user`` and ``id`` count on a packet's first beat.
        admit: In, a new packet may begin.
        empty, full: Out, nothing has arrived, or a whole frame has.
        antenna, track, misframed: Out, valid while ``full``.
        clipped: Out, for each lane, from the second cycle of ``full``.
        start: In, a strobe that plays the frame out.
        samples: Out, for each lane; sample 0 comes ``latency`` cycles after ``start``.

    With ``previews``, the frame can also be read once while it arrives, through ``samples``:
        preview: In, read on as far as samples have come.
        place: Out, the sample that is being read.
        previewed: Out, two cycles later: ``samples`` holds it.
    """

    latency = 3

    def __init__(
        self, port: Stream, length: int, sample: Format, *, previews: bool = False
    ) -> None:
        self._length, self._format, self._previews = length, sample, previews
        self._lanes = lanes = port.signals["data"] // 32
        preview = {"preview": In(1), "place": Out(range(length)), "previewed": Out(1)}
        super().__init__(
            {
                "i": In(stream_signature(port)),
                "admit": In(1),
                **dict.fromkeys(("empty", "full", "track", "misframed"), Out(1)),
                "antenna": Out(8),
                "clipped": Out(lanes),
                "start": In(1),
                "samples": Out(data.ArrayLayout(iq(sample.width), lanes)),
                **(preview if previews else {}),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        length, beat = self._length, self.i.payload
        m.submodules.counter = counter = SampleCounter(length)
        count = Signal(range(length))
        storing, padding = signals("storing padding")
        final = count == length - 1

        with m.FSM():
            with m.State("empty"):
                m.d.comb += [self.empty.eq(1), self.i.ready.eq(self.admit)]
                m.d.sync += [self.antenna.eq(beat.id), self.track.eq(beat.user)]
                with m.If(self.admit & self.i.valid):
                    m.d.comb += storing.eq(1)
                    with m.If(beat.last):
                        m.next = "padding"
                    with m.Else():
                        m.next = "filling"
            with m.State("filling"):
                m.d.comb += [self.i.ready.eq(1), storing.eq(self.i.valid)]
                with m.If(self.i.valid & beat.last & final):
                    m.next = "full"
                with m.Elif(self.i.valid & beat.last):
                    m.next = "padding"
                with m.Elif(self.i.valid & final):
                    m.next = "dropping"
            with m.State("padding"):
                m.d.comb += [storing.eq(1), padding.eq(1)]
                m.d.sync += self.misframed.eq(1)
                with m.If(final):
                    m.next = "full"
            with m.State("dropping"):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += self.misframed.eq(1)
                with m.If(self.i.valid & beat.last):
                    m.next = "full"
            with m.State("full"):
                m.d.comb += self.full.eq(1)
                with m.If(counter.last):
                    m.d.sync += self.misframed.eq(0)
                    m.next = "empty"
        with m.If(storing):
            m.d.sync += count.eq(Mux(final, 0, count + 1))

        words = Signal(self.samples.shape())
        clips, padded, target = [], delay(m, padding), self._format
        for lane in range(self._lanes):
            name = f"sample_lane{lane}"
            halves = parts(iq(SAMPLE_PORT.width)(beat.data.word_select(lane, 32)))
            word, overflow = quantise_pair(m, name, halves, SAMPLE_PORT.fraction, target)
            full_scale = fold(halves[0]).all() | fold(halves[1]).all()
            clips.append(overflow | register(m, f"{name}_full_scale", full_scale))
            m.d.comb += words[lane].eq(Mux(padded, 0, word))
        received = register(m, "received", storing & ~padding, reset=True)
        with m.If(counter.last):
            m.d.sync += self.clipped.eq(0)
        with m.Elif(received):
            m.d.sync += self.clipped.eq(self.clipped | Cat(clips))

        buffer = add_memory(m, "buffer", self.samples.shape(), length, block=True)
        writing = delay(m, storing, reset=True)
        write(m, buffer, delay(m, count), words, writing)
        drive(m, counter, start=self.start)
        address = counter.n | self._preview(m, writing) if self._previews else counter.n
        m.d.comb += self.samples.eq(read(m, "buffered_samples", buffer, address))
        return m

    def _preview(self, m: Module, writing: Signal) -> Signal:
        """The address that follows the writes, and is 0 while the frame is played out."""
        unread = Signal(range(self._length + 1))
        reading = Signal()
        m.d.comb += reading.eq(self.preview & unread.any())
        m.d.sync += [
            unread.eq(unread + Cat(writing ^ reading, (reading & ~writing).replicate(len(unread)))),
            self.place.eq(self.place + reading),
        ]
        with m.If(self.start):
            m.d.sync += [unread.eq(0), self.place.eq(0)]
        m.d.comb += self.previewed.eq(delay(m, reading, 2, reset=True))
        return self.place
