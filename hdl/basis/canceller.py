"""The canceller, which keeps the residual and every link's replica."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib.wiring import In, Out

from ...model.basis.config import BasisConfig
from ...model.basis.parameters import parameters_of
from ...model.basis.timing import ENERGY_TIME, HIDDEN_TIME
from ...model.sage.points import time_bits
from ..lib.block import (
    Block,
    add_memory,
    delay,
    drive,
    hold,
    iq,
    parts,
    read,
    register,
    register_parts,
    taps,
    write,
)
from ..lib.counter import SampleCounter, run_address
from ..lib.logarithm import fold
from ..lib.multiplier import squared_magnitude
from ..lib.quantiser import quantise_pair


def energy_bits(config: BasisConfig) -> int:
    """The width of a window's energy."""
    return 2 * config.formats["error"].width + time_bits(config.basis.window)


def residual_bits(config: BasisConfig) -> int:
    """The width of an address of the residual."""
    return time_bits(config.basis.lead + config.frame)


class Canceller(Block):
    """Streams a window of the residual, and adds or subtracts a replica on the way.

    Times are cycles after ``start`` for sample 0.

    Ports:
        start: In, a strobe.
        load, restore, cancel: In, held for the pass, at most one: take a new frame, add the link's
            stored replica, or subtract and store a new one.
        link, delay: In, held for the pass.
        sample, replica: In, at ``input_time``; a frame's samples come ``lead`` cycles later.
        hidden: Out, the new residual, at ``HIDDEN_TIME``.
        overflow: Out, with it.
        residual, change: Out, the energies of that and of the replica's change.
        level: Out, the sum of the magnitudes of all the residual's parts.
        done: Out, a strobe when those three are complete.
        searching, place: In, read the residual at that address instead.
        word: Out, what it holds, three cycles later.
    """

    input_time = 3

    def __init__(self, config: BasisConfig) -> None:
        self._config, f = config, config.formats
        super().__init__(
            {
                **dict.fromkeys(("start", "load", "restore", "cancel", "searching"), In(1)),
                "link": In(range(config.transmitters)),
                "delay": In(range(config.delays)),
                "sample": In(iq(f["sample"].width)),
                "replica": In(iq(f["replica"].width)),
                "place": In(residual_bits(config)),
                **dict.fromkeys(("hidden", "word"), Out(iq(f["residual"].width))),
                **dict.fromkeys(("overflow", "done"), Out(1)),
                **dict.fromkeys(("residual", "change"), Out(energy_bits(config))),
                "level": Out(f["residual"].width + residual_bits(config)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, f, basis = self._config, self._config.formats, self._config.basis
        m.submodules.window = window = SampleCounter(basis.window)
        m.submodules.frame = frame = SampleCounter(basis.lead + config.frame)
        drive(m, window, start=self.start & ~self.load)
        drive(m, frame, start=self.start & self.load)
        # Element k of each of these belongs to the time k + 1.
        valid = taps(m, window.valid | frame.valid, ENERGY_TIME - 1, "valid", reset=True)
        last = window.last | frame.last
        m.d.comb += self.done.eq(delay(m, last, ENERGY_TIME, "last", reset=True))

        bits, span = residual_bits(config), time_bits(basis.window)
        residuals = add_memory(m, "residuals", self.word.shape(), 1 << bits, block=True)
        address = hold(bits)
        following = Mux(self.start, self.delay, address + 1)
        m.d.sync += address.eq(Mux(self.searching, self.place, following))
        m.d.comb += self.word.eq(read(m, "stored_residual", residuals, address))
        depth, link = config.transmitters << span, delay(m, self.link)
        replicas = add_memory(m, "replicas", self.replica.shape(), depth, block=True)
        old = read(m, "stored_replica", replicas, Cat(window.n, link))
        new = register(m, "new_replica", self.replica)
        stores = register(m, "stores_replica", valid[2] & self.cancel, reset=True)
        write(m, replicas, Cat(delay(m, window.n, 3, "n"), link), new, stores)

        arrived = delay(m, frame.valid, 2 + basis.lead, "arrived", reset=True)
        x, overflow = self._exchange(m, old, arrived)
        writing = valid[HIDDEN_TIME - 1]
        at_write = delay(m, self.start, HIDDEN_TIME - 1, reset=True)
        write(m, residuals, run_address(m, "written", at_write, self.delay, bits), x, writing)
        m.d.comb += [self.hidden.eq(x), self.overflow.eq(overflow & writing)]

        moved = register_parts(
            m, "moved", (new[k] - delay(m, old[k], 1, f"old_{k}") for k in ("re", "im"))
        )
        for name, words, point, first, time in (
            ("residual", parts(x), "residual", basis.window, HIDDEN_TIME),
            ("change", moved, "replica", 0, 5),
        ):
            error, _ = quantise_pair(m, f"{name}_error", words, f[point].fraction, f["error"])
            total = hold(energy_bits(config), f"{name}_energy")
            power = squared_magnitude(m, f"{name}_power", error)
            with m.If(self.start):
                m.d.sync += total.eq(first)
            with m.Elif(valid[time + 2]):
                m.d.sync += total.eq(total + power)
            m.d.comb += getattr(self, name).eq(total)
        if config.delays > 1:
            self._follow_level(m, x, valid[HIDDEN_TIME + 1])
        return m

    def _exchange(self, m: Module, old: Any, arrived: Signal) -> Any:
        """The new residual and its overflow, three cycles after the words were read."""
        f, fraction = self._config.formats, parameters_of(self._config).fraction
        load, restore, cancel = (delay(m, each) for each in (self.load, self.restore, self.cancel))

        def aligned(word: Any, point: str) -> Any:
            return word.shift_left(fraction - f[point].fraction)

        totals = []
        for k in ("re", "im"):
            sample = Mux(arrived, aligned(self.sample[k], "sample"), 0)
            base = register(m, f"base_{k}", Mux(load, sample, aligned(self.word[k], "residual")))
            restored = Mux(restore, aligned(old[k], "replica"), 0)
            term = register(
                m, f"term_{k}", Mux(cancel, ~aligned(self.replica[k], "replica"), restored)
            )
            totals.append(register(m, f"total_{k}", base + term + cancel))
        return quantise_pair(m, "residual", totals, fraction, f["residual"])

    def _follow_level(self, m: Module, x: Any, valid: Signal) -> None:
        """Keep the level by what each write changes, so that a search needs no pass to find it."""
        before = register(m, "size_read", fold(self.word.re) + fold(self.word.im))
        before = delay(m, register(m, "size_before", Mux(self.load, 0, before)), 2)
        after = register(m, "size_after", fold(x.re) + fold(x.im))
        growth = hold(signed(len(after) + 1))
        level = hold(len(self.level), "summed_sizes")
        m.d.sync += growth.eq(after - before)
        with m.If(self.start & self.load):
            m.d.sync += level.eq(0)
        with m.Elif(valid):
            m.d.sync += level.eq(level + growth)
        m.d.comb += self.level.eq(level)
