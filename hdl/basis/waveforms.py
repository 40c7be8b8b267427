"""The memories of the basis waveforms, the search's templates and each link's constants."""

import numpy as np
from amaranth import Cat, Module, Signal, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...model.basis.config import BasisConfig
from ...model.basis.ports import HEADER, SECTOR_BITS
from ...model.basis.tables import basis_packet
from ...model.sage.points import time_bits
from ...model.sage.ports import PILOT_PORT
from ..lib.block import Block, add_memory, delay, hold, iq, parts, peek, read, register, write
from ..lib.counter import run_address
from ..lib.quantiser import quantise_pair

GUIDE = data.StructLayout(dict.fromkeys(HEADER, signed(16)))
TEMPLATE = data.StructLayout({"sector": SECTOR_BITS, "on": 1})


class WaveformMemory(Block):
    """Holds what ``basis_packet`` loads, preloaded, with each waveform in a memory of its own.

    Ports:
        rewind, store, word: In, from the loader; ``rewind`` comes before a packet's first word.
        link: In, the link that is read.
        guide: Out, its constants, a cycle later.
        start: In, a strobe.
        waveform0, ...: Out, sample 0 of each, ``latency`` cycles after ``start``.
        place: In, a sample of the window.
        template: Out, the template there, two cycles later.
    """

    latency = 3

    def __init__(self, config: BasisConfig) -> None:
        self._config, basis = config, config.basis
        self._bits, word = time_bits(basis.window), iq(config.formats["pilot"].width)
        super().__init__(
            {
                **dict.fromkeys(("rewind", "store", "start"), In(1)),
                "word": In(iq(PILOT_PORT.width)),
                "link": In(range(config.transmitters)),
                "guide": Out(GUIDE),
                **{f"waveform{k}": Out(word) for k in range(basis.count)},
                "place": In(self._bits),
                "template": Out(TEMPLATE),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, target = self._config, self._config.formats["pilot"]
        links, count, window = config.basis.given.shape
        packet = basis_packet(config).words.reshape(links, count + 1, window)
        packet = np.pad(packet, ((0, 0), (0, 0), (0, (1 << self._bits) - window)))
        depth = links << self._bits

        link, n, enables = self._locate(m)
        word, _ = quantise_pair(m, "pilot", parts(self.word), PILOT_PORT.fraction, target)
        raw = register(m, "guide_word", self.word.as_value())
        reading = Cat(run_address(m, "sample", self.start, 0, self._bits), delay(m, self.link))
        for k in range(count):
            halves = np.ascontiguousarray(packet[:, k]).view("<i2").reshape(-1, 2)
            stored = target.from_float(halves * 2.0**-PILOT_PORT.fraction).tolist()
            init = [{"re": re, "im": im} for re, im in stored]
            memory = add_memory(m, f"row{k}", word.shape(), depth, init)
            write(m, memory, Cat(n, link), word, enables[k])
            m.d.comb += getattr(self, f"waveform{k}").eq(read(m, f"basis{k}", memory, reading))

        guides = packet[:, count]
        if config.delays > 1:
            codes = (guides % (1 << TEMPLATE.size)).ravel().tolist()
            memory = add_memory(m, "templates", TEMPLATE.size, depth, codes, block=True)
            write(m, memory, Cat(n, link), raw, enables[count])
            m.d.comb += self.template.eq(read(m, "code", memory, Cat(self.place, self.link)))
        constants = hold(GUIDE)
        for k, name in enumerate(HEADER):
            memory = add_memory(m, f"{name}s", 16, links, (guides[:, k] >> 16).tolist())
            write(m, memory, link, raw[16:], enables[count] & (n == k))
            m.d.sync += constants[name].eq(peek(m, memory, self.link))
        m.d.comb += self.guide.eq(constants)
        return m

    def _locate(self, m: Module) -> tuple[Signal, Signal, Signal]:
        """The link and sample that a word belongs to, and each row's enable; a cycle later."""
        links, count, window = self._config.basis.given.shape
        link, n = Signal(range(links), name="loaded_link"), Signal(self._bits, name="loaded_sample")
        row = Signal(count + 1, init=1, name="loaded_row")
        with m.If(self.rewind):
            m.d.sync += [link.eq(0), n.eq(0), row.eq(1)]
        with m.Elif(self.store & (n == window - 1)):
            m.d.sync += [link.eq(link + row[-1]), n.eq(0), row.eq(row.rotate_left(1))]
        with m.Elif(self.store):
            m.d.sync += n.eq(n + 1)
        enables = register(m, "row_written", row & self.store.replicate(len(row)), reset=True)
        return delay(m, link), delay(m, n), enables
