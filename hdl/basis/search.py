"""The search over delay and offset together."""

from typing import Any

from amaranth import Cat, Module, Mux, signed
from amaranth.lib.wiring import In, Out

from ...model.arith.timing import MAGNITUDE_LATENCY
from ...model.basis.config import BANKS, BasisConfig
from ...model.basis.parameters import MATCH, parameters_of
from ...model.basis.ports import SECTOR_BITS
from ...model.basis.timing import search_read_time
from ...model.sage.points import time_bits
from ..lib.block import Block, delay, drive, hold, iq, register, register_parts, taps
from ..lib.counter import SampleCounter, run_address
from ..lib.logarithm import fold, magnitude
from ..lib.multiplier import times_constant
from .canceller import residual_bits
from .correlators import Correlators
from .waveforms import TEMPLATE


class Grid(Block):
    """Counts the search's passes: every pair of offsets, for each group of delays in turn.

    Ports:
        start, advance: In, strobes at least three cycles apart.
        delay, offset: Out, the pass's first of each, a cycle later.
        last: Out, it is the last pass; two cycles later.
    """

    def __init__(self, config: BasisConfig) -> None:
        self._config = config
        super().__init__(
            {
                **dict.fromkeys(("start", "advance"), In(1)),
                "delay": Out(range(config.delays + config.correlators)),
                "offset": Out(signed(config.formats["offset"].width)),
                "last": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, p = self._config, parameters_of(self._config)
        pair = hold(range(config.search_bins // BANKS))
        last_pair = pair == config.search_bins // BANKS - 1
        wraps = register(m, "wraps", last_pair)
        m.d.sync += self.last.eq(last_pair & (self.delay >= config.delays - config.correlators))
        with m.If(self.start | (self.advance & wraps)):
            m.d.sync += [pair.eq(0), self.offset.eq(p.first_bin)]
            m.d.sync += self.delay.eq(Mux(self.start, 0, self.delay + config.correlators))
        with m.Elif(self.advance):
            m.d.sync += [pair.eq(pair + 1), self.offset.eq(self.offset + BANKS * p.bin_spacing)]
        return m


class Search(Block):
    """Finds the delay and the offset at which the residual correlates best with a template.

    Ports:
        start: In, a strobe.
        level: In, the canceller's, held from before ``start``.
        place: Out, an address of the residual; ``word`` (In) is what it holds, 3 cycles later.
        template_place: Out, a sample of the window; ``template`` (In) comes 2 cycles later.
        delay, offset, matches: Out, the peak, from the strobe ``done`` (Out).
    """

    def __init__(self, config: BasisConfig) -> None:
        self._config, f = config, config.formats
        super().__init__(
            {
                "start": In(1),
                "level": In(f["residual"].width + residual_bits(config)),
                "place": Out(residual_bits(config)),
                "word": In(iq(f["residual"].width)),
                "template_place": Out(time_bits(config.basis.window)),
                "template": In(TEMPLATE),
                "delay": Out(range(config.delays)),
                "offset": Out(signed(f["offset"].width)),
                **dict.fromkeys(("matches", "done"), Out(1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, p, span = self._config, parameters_of(self._config), self._config.basis.template
        m.submodules.correlators = bank = Correlators(config.correlators, len(span))
        m.submodules.grid = grid = Grid(config)
        m.submodules.fill = fill = SampleCounter(config.correlators)
        m.submodules.match = match = SampleCounter(len(span))
        # The grid moves on while the template plays, so that it is ready for the next pass.
        final = hold(1, "final_pass")
        with m.If(fill.last):
            m.d.sync += final.eq(grid.last)
        drive(m, grid, start=self.start, advance=fill.last)
        drive(m, fill, start=delay(m, self.start, reset=True) | (match.last & ~final))
        drive(m, match, start=fill.last)
        first = grid.delay + span.start
        m.d.comb += [
            self.place.eq(run_address(m, "place", fill.start, first, len(self.place))),
            self.template_place.eq(
                run_address(m, "template_place", fill.last, span.start, len(self.template_place))
            ),
        ]

        outer = register(
            m,
            "outer_level",
            times_constant(delay(m, self.level), p.level_factor).shift_left(p.level_shift),
        )
        running = delay(m, fill.valid | match.valid, 4, "running")
        for k in ("re", "im"):
            size, negative = register(m, f"size_{k}", fold(self.word[k])), self.word[k][-1]
            negative = register(m, f"negative_{k}", negative)
            code = Mux(running, Cat((size > outer) ^ negative, ~negative), 0)
            m.d.comb += bank.code[k].eq(register(m, f"code_{k}", code))

        matching = taps(m, match.valid, 5, "matching", reset=True)
        on = register(m, "on", self.template.on & matching[2])
        drive(m, bank, matching=matching[5], on=delay(m, on, 2))
        for k in range(BANKS):
            increment, phase = (hold(len(self.offset), f"{n}{k}") for n in ("increment", "phase"))
            with m.If(fill.last):
                m.d.sync += increment.eq(grid.offset + k * p.bin_spacing)
            m.d.sync += phase.eq(Mux(matching[2], phase + increment, 0))
            quadrant = (self.template.sector + phase[-SECTOR_BITS:])[SECTOR_BITS - 2 : SECTOR_BITS]
            quadrant = delay(m, register(m, f"quadrant{k}", quadrant), 2)
            m.d.comb += getattr(bank, f"quadrant{k}").eq(quadrant)

        # Each sample that is on adds 3 to a doubled sum of codes. The first pass counts them.
        bias, counting = hold(len(bank.sum0.re), "bias"), hold(1, "counting")
        with m.If(self.start):
            m.d.sync += [bias.eq(0), counting.eq(1)]
        with m.Elif(counting):
            m.d.sync += [bias.eq(bias + Mux(on, 3, 0)), counting.eq(matching[3] | ~matching[4])]
        self._choose(m, bank, bias, match.last)
        return m

    def _choose(self, m: Module, bank: Correlators, bias: Any, matched: Any) -> None:
        """Keep the highest of the sums as they come out. The first of equal ones wins."""
        config, sizes = self._config, []
        for k in range(BANKS):
            sums = getattr(bank, f"sum{k}")
            centred = register_parts(m, f"centred{k}", (2 * sums[n] - bias for n in ("re", "im")))
            sizes.append(magnitude(m, f"size{k}", *centred))
        upper = register(m, "upper", sizes[1] > sizes[0])
        size = register(m, "larger", Mux(upper, delay(m, sizes[1]), delay(m, sizes[0])))
        assert search_read_time(config) == 8 + bank.latency + MAGNITUDE_LATENCY

        m.submodules.read_grid = grid = Grid(config)
        m.submodules.reader = reader = SampleCounter(config.correlators)
        # The reader runs one cycle ahead of `size`.
        drive(
            m, reader, start=delay(m, matched, search_read_time(config) - 1, "matched", reset=True)
        )
        drive(m, grid, start=self.start, advance=reader.last)
        place = run_address(m, "read_delay", reader.start, grid.delay, len(grid.delay))
        valid = register(m, "within_delays", reader.valid & (place < config.delays), reset=True)
        offset = register(
            m, "read_offset", grid.offset + Mux(upper, parameters_of(config).bin_spacing, 0)
        )
        peak, any_peak = hold(len(size), "peak"), hold(1, "any_peak")
        wins = register(m, "wins", valid & (~any_peak | (size > peak)))
        with m.If(self.start):
            m.d.sync += any_peak.eq(0)
        with m.Elif(valid & (~any_peak | (size > peak))):
            m.d.sync += [peak.eq(size), any_peak.eq(1)]
        needed = register(m, "matching_peak", times_constant(bias, MATCH).shift_right(4))
        m.d.sync += self.matches.eq(peak > needed)
        late_place, late_offset = delay(m, place, 2), delay(m, offset)
        with m.If(wins):
            m.d.sync += [self.delay.eq(late_place), self.offset.eq(late_offset)]
        m.d.comb += self.done.eq(delay(m, reader.last & grid.last, 3, "searched", reset=True))
