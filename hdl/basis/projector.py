"""The multiplier array, which projects a link on its waveforms and builds it again from them."""

from functools import reduce
from operator import or_
from typing import Any

from amaranth import Cat, Module, Mux, signed
from amaranth.lib.wiring import In, Out

from ...model.arith.timing import tree_depth
from ...model.basis.config import BasisConfig
from ...model.basis.parameters import parameters_of
from ...model.basis.timing import GAIN_FAN, pass_times
from ...model.sage.points import time_bits
from ..lib.block import (
    Block,
    add_memory,
    assign_parts,
    delay,
    drive,
    hold,
    iq,
    parts,
    read,
    register,
    taps,
    total,
    tree,
    write,
)
from ..lib.counter import SampleCounter, run_address
from ..lib.multiplier import multiply_complex, squared_magnitude
from ..lib.quantiser import quantise_pair


def signal_bits(config: BasisConfig) -> int:
    """The width of a sum of squared gains."""
    return 2 * config.formats["gain"].width + time_bits(config.basis.leading)


class Projector(Block):
    """Has one complex multiplier for each waveform, and a memory with two sets of gains a link.

    Times are those of ``pass_times``, counted from ``start``.

    Ports:
        start: In, a strobe.
        projecting: In, held for the pass: find gains, and store them in the link's spare set.
            Otherwise build the link from the set in use.
        leading: In, held for the pass: build it from the leading waveforms alone.
        link, bank: In, held for the pass; ``bank`` is the set in use.
        product: In, ``x conj(e)``, two cycles before ``operands``.
        waveform0, ...: In, a cycle before ``operands``.
        weighted: Out, at ``weighted``.
        signal: Out, the leading gains' energy, from the strobe ``done`` (Out).
        overflow: Out, of a gain or of ``weighted``.
        reporting, index: In, read that gain of the set in use.
        gain: Out, three cycles later.
    """

    def __init__(self, config: BasisConfig) -> None:
        self._config, f, count = config, config.formats, config.basis.count
        super().__init__(
            {
                **dict.fromkeys(("start", "projecting", "leading", "bank", "reporting"), In(1)),
                "link": In(range(config.transmitters)),
                "index": In(range(count)),
                "product": In(iq(f["product"].width)),
                **{f"waveform{k}": In(iq(f["pilot"].width)) for k in range(count)},
                "weighted": Out(iq(f["weighted"].width)),
                "signal": Out(signal_bits(config)),
                "gain": Out(iq(f["gain"].width)),
                **dict.fromkeys(("done", "overflow"), Out(1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, f, basis = self._config, self._config.formats, self._config.basis
        times, bits = pass_times(config), len(self.index)
        go = taps(m, self.start, times.operands + 1, reset=True)
        projecting = delay(m, self.projecting)
        m.submodules.counter = counter = SampleCounter(basis.window)
        drive(m, counter, start=go[-1])

        gains = add_memory(
            m, "gains", self.gain.shape(), 2 * config.transmitters << bits, block=True
        )
        index = hold(bits, "read_index")
        m.d.sync += index.eq(Mux(self.reporting, self.index, Mux(self.start, 0, index + 1)))
        m.d.comb += self.gain.eq(read(m, "stored_gain", gains, Cat(index, self.bank, self.link)))

        # With its parts swapped, z times b is z times conj(b) with its parts swapped.
        source, products = hold(iq(max(f["product"].width, f["gain"].width)), "source"), []
        m.d.comb += assign_parts(source, parts(self.gain))
        with m.If(projecting):
            m.d.comb += assign_parts(source, parts(self.product)[::-1])
        for k in range(basis.count):
            operand = hold(source.shape(), f"operand{k}")
            with m.If(register(m, f"takes_operand{k}", self.projecting | go[k + 2])):
                m.d.sync += operand.eq(source)
            if k >= basis.leading:
                with m.If(self.leading):
                    m.d.sync += operand.eq(0)
            waveform = getattr(self, f"waveform{k}")
            products.append(multiply_complex(m, f"term{k}", operand, waveform, apart=True))

        sums = [
            tree(m, f"sum_{name}", part, total, 2)
            for name, part in zip(("re", "im"), zip(*products, strict=True), strict=True)
        ]
        fraction = f["gain"].fraction + f["pilot"].fraction
        weighted, overflow = quantise_pair(m, "weighted", sums, fraction, f["weighted"])
        built = delay(
            m, counter.valid & ~projecting, times.weighted - times.operands - 2, "built", reset=True
        )
        gain, storing, gain_overflow = self._project(m, products, counter, go[-1])
        first = delay(m, counter.last, tree_depth(basis.count, GAIN_FAN) + 1, "summed", reset=True)
        written = run_address(m, "written_index", first, 0, bits)
        write(m, gains, Cat(written, ~self.bank, self.link), gain, storing)
        m.d.comb += self.weighted.eq(weighted)
        m.d.sync += self.overflow.eq((overflow & built) | (gain_overflow & storing))
        return m

    def _project(self, m: Module, products: list[Any], counter: Any, clear: Any) -> tuple[Any, ...]:
        """Sum the products. Returns the gains one after another, their strobe and overflow."""
        config, basis = self._config, self._config.basis
        chosen = taps(m, counter.last & self.projecting, basis.count, "chosen", reset=True)[1:]
        picked: dict[str, list[Any]] = {"re": [], "im": []}
        for k, terms in enumerate(products):
            for name, term in zip(("im", "re"), terms, strict=True):
                summed = hold(signed(len(term) + time_bits(basis.window)), f"projection{k}_{name}")
                with m.If(clear):
                    m.d.sync += summed.eq(0)
                with m.Elif(counter.valid):
                    m.d.sync += summed.eq(summed + term)
                picked[name].append(Mux(chosen[k], summed, 0))
        words = [
            tree(m, f"projection_{name}", each, lambda some: reduce(or_, some), GAIN_FAN)
            for name, each in picked.items()
        ]
        fraction = parameters_of(config).projection_fraction
        gain, overflow = quantise_pair(m, "gain", words, fraction, config.formats["gain"])
        depth = tree_depth(basis.count, GAIN_FAN) + 1
        storing = delay(m, Cat(chosen).any(), depth, "storing", reset=True)
        adding = delay(m, Cat(chosen[: basis.leading]).any(), depth + 3, "adding", reset=True)
        power, signal = squared_magnitude(m, "gain_power", delay(m, gain)), hold(len(self.signal))
        with m.If(clear):
            m.d.sync += signal.eq(0)
        with m.Elif(adding):
            m.d.sync += signal.eq(signal + power)
        m.d.comb += [
            self.signal.eq(signal),
            self.done.eq(delay(m, chosen[-1], depth + 4, "projected", reset=True)),
        ]
        return gain, storing, overflow
