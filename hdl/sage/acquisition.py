"""The sharing of one bank between a frame's search passes and the next frame's first search."""

from amaranth import Module, Mux, ResetInserter, signed
from amaranth.lib.wiring import In, Out

from ...model.sage.config import Config
from ...model.sage.timing import LISTEN_TIME
from ..lib.block import Block, delay, drive, iq, register, signals
from ..lib.counter import SampleCounter
from .bank import Bank
from .canceller import Canceller


class Acquisition(Block):
    """Runs a bank on the hidden data of search passes, and otherwise on the frame that comes in.

    Link 0's first search has nothing to cancel, so it needs no pass. It begins once the frame
    before has made its last search, and keeps up with the input from then on.

    Ports:
        start, launch, go, searching, from_zero, idle, finished: In, from the controller.
        x, pilot: In, of a pass, at the canceller's ``latency`` and three cycles before.
        listening: Out, the bank is free for a preview.
        previewed, sample, first_pilot: In, a sample of the preview, and link 0's pilot there.
        offset: In, of the link that a pass searches for.
        wanted: Out, the divide is to take ``s0``; ``divide`` (Out) is the strobe that starts it.
        dividing: Out, the divide has been started.
        done, jump, peak_offset: Out, the search is over, and whether and where the link moves.
    """

    def __init__(self, config: Config) -> None:
        self._config, f, self._bank = config, config.formats, Bank(config)
        controls = ("start", "launch", "go", "searching", "from_zero", "idle", "finished")
        super().__init__(
            {
                **dict.fromkeys((*controls, "previewed"), In(1)),
                **dict.fromkeys(("pilot", "first_pilot"), In(iq(f["pilot"].width))),
                "x": In(iq(f["residual"].width)),
                "sample": In(iq(f["sample"].width)),
                "offset": In(signed(f["offset"].width)),
                **dict.fromkeys(
                    ("listening", "wanted", "divide", "dividing", "done", "jump"), Out(1)
                ),
                "s0": Out(self._bank.s0.shape()),
                "peak_offset": Out(signed(f["offset"].width)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        f, bank, listening = self._config.formats, self._bank, self.listening
        clear, divided = signals("clear divided")
        m.submodules.bank = ResetInserter(clear)(bank)
        m.submodules.counter = counter = SampleCounter(self._config.length)
        searches = delay(
            m, self.go & self.searching, Canceller.latency - 1, "search_go", reset=True
        )
        drive(m, counter, start=searches)

        # No search follows a pass without one.
        frees = delay(m, self.go & ~self.searching, LISTEN_TIME, "plain_go", reset=True)
        m.d.sync += [
            listening.eq(~self.start & (listening | frees | self.finished)),
            clear.eq(self.start | (~listening & (self.launch | self.finished))),
        ]
        left = f["residual"].fraction - f["sample"].fraction
        for part in ("re", "im"):
            m.d.comb += bank.x[part].eq(Mux(listening, self.sample[part] << left, self.x[part]))
        drive(m, bank, valid=Mux(listening, self.previewed, counter.valid), offset=self.offset)
        drive(m, bank, pilot=Mux(listening, self.first_pilot, delay(m, self.pilot, 3)))

        # The divide is busy with the frame before until the lane is idle.
        jump = listening | register(m, "first_search", self.from_zero) | ~bank.beside
        wanted = bank.decided & jump & (self.idle | ~listening)
        m.d.sync += [
            self.divide.eq(wanted & ~divided & ~clear),
            divided.eq(~clear & (divided | wanted)),
        ]
        m.d.comb += [
            self.wanted.eq(wanted),
            self.jump.eq(register(m, "jumps", jump)),
            self.done.eq(bank.done),
            self.dividing.eq(divided & ~self.divide),
            self.s0.eq(bank.s0),
            self.peak_offset.eq(bank.peak_offset),
        ]
        return m
