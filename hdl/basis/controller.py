"""The controller, which orders the passes of ``model/basis/schedule.py`` and keeps the links."""

from typing import Any

from amaranth import C, Module, Mux, Signal, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...model.basis.config import FIRST_SHIFT, BasisConfig
from ...model.basis.parameters import parameters_of
from ...model.basis.schedule import DOUBTFUL
from ...model.status import Status
from ..lib.block import Block, add_memory, hold, holds, peek, register, signals, write
from .canceller import energy_bits
from .projector import signal_bits

PASSES = ("load", "search", "project", "step", "cancel")


def place_layout(config: BasisConfig) -> data.StructLayout:
    delay = range(max(config.delays, 2))
    return data.StructLayout({"delay": delay, "offset": signed(config.formats["offset"].width)})


def link_layout(config: BasisConfig) -> data.StructLayout:
    """One link's estimate. ``bank`` is the set of gains that belongs to it."""
    return data.StructLayout(
        {
            "place": place_layout(config),
            "signal": signal_bits(config),
            "residual": energy_bits(config),
            "snr": signed(12),
            "status": 8,
            "backward": 1,
            "bank": 1,
        }
    )


class Controller(Block):
    """Runs a frame's sweeps one pass at a time, and then has each link reported.

    Ports:
        start: In, a strobe while ``idle`` (Out).
        tracked: In, held from the next cycle: begin at ``remembered`` (In), which ``link`` selects.
        go: Out, a strobe that begins a pass.
        load, search, project, step, cancel: Out, the one that is high names the pass.
        restore, link, place: Out, its orders, held from ``go``.
        done: In, a strobe that ends it, with its results:
            found, matches: In, the search's peak.
            signal: In, the projection's energy.
            advanced: In, the step's offset.
            residual, snr, status, still: In, the evaluator's verdict.
        current: Out, the link that is worked on or reported.
        stayed: Out, its delay is that of the last sweep.
        report: Out, a strobe; ``reported`` (In) answers it.
        sweeps: Out, while links are ``reporting`` (Out).
        finished: Out, a strobe after the frame.
    """

    def __init__(self, config: BasisConfig) -> None:
        self._config, link = config, link_layout(config)
        verdict = {name: In(link.members[name]) for name in ("signal", "residual", "snr", "status")}
        super().__init__(
            {
                **dict.fromkeys(
                    ("start", "tracked", "done", "still", "matches", "reported"), In(1)
                ),
                **dict.fromkeys(("remembered", "found"), In(place_layout(config))),
                "advanced": In(signed(config.formats["offset"].width)),
                **verdict,
                **dict.fromkeys((*PASSES, "idle", "reporting", "go", "restore", "stayed"), Out(1)),
                **dict.fromkeys(("report", "finished"), Out(1)),
                "link": Out(range(config.transmitters)),
                "place": Out(place_layout(config)),
                "current": Out(link),
                "sweeps": Out(8),
            }
        )

    def _order(self, m: Module, name: str, restore: Any = 0) -> None:
        m.d.sync += [getattr(self, each).eq(each == name) for each in PASSES]
        m.d.sync += [self.go.eq(1), self.restore.eq(restore)]
        m.next = name

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, p = self._config, parameters_of(self._config)
        current = hold(self.current.shape(), "link_estimate")
        place = hold(self.place.shape(), "tried")
        links = add_memory(m, "links", current.shape(), config.transmitters)
        stored = peek(m, links, self.link)
        searches_left = hold(range(config.search_sweeps * config.transmitters + 1))
        searching, shifting, shifted, has_best = holds("searching shifting shifted has_best")
        all_still, any_present, matched, first_sweep = holds(
            "all_still any_present matched first_sweep"
        )
        storing = Signal()
        old_delay = hold(len(place.delay))
        bin_offset = hold(place.offset.shape())
        bins_left = hold(range(config.search_bins))
        write(m, links, self.link, current, storing)

        last_link, may_shift, may_stop, must_stop = self._conditions(m)
        margin = register(m, "margin", current.residual.shift_left(p.margin_shift))
        better = register(m, "better", self.signal > register(m, "bar", current.signal + margin))
        edge = Mux(current.backward, 0, config.delays - 1)
        can_shift = register(m, "can_shift", current.place.delay != edge)
        m.d.sync += [
            *(strobe.eq(0) for strobe in (self.go, self.report, self.finished)),
            self.stayed.eq(~first_sweep & (old_delay == current.place.delay)),
        ]
        m.d.comb += [self.current.eq(current), self.place.eq(place)]

        with m.FSM() as fsm:
            with m.State("idle"):
                m.d.comb += self.idle.eq(1)
                m.d.sync += [
                    self.link.eq(0),
                    self.sweeps.eq(0),
                    first_sweep.eq(1),
                    place.delay.eq(0),
                ]
                m.d.sync += [all_still.eq(1), any_present.eq(0), matched.eq(0)]
                with m.If(self.start):
                    self._order(m, "load")
            with m.State("load"):
                budget = config.search_sweeps * config.transmitters
                m.d.sync += searches_left.eq(Mux(self.tracked, 0, budget))
                with m.If(self.done):
                    m.next = "fetch"
            with m.State("fetch"):
                m.d.sync += current.eq(stored)
                with m.If(first_sweep):
                    m.d.sync += [current.place.eq(self.remembered), current.residual.eq(0)]
                    m.d.sync += [current.status.eq(Status.NO_SIGNAL), current.backward.eq(0)]
                m.next = "plan"
            with m.State("plan"):
                searches = searches_left.any() & (current.status & DOUBTFUL.value).any()
                m.d.sync += [searching.eq(searches), searches_left.eq(searches_left - searches)]
                m.d.sync += [each.eq(may_shift & ~searches) for each in (shifting, shifted)]
                m.d.sync += [
                    has_best.eq(0),
                    place.eq(current.place),
                    old_delay.eq(current.place.delay),
                ]
                m.d.sync += [bin_offset.eq(p.first_bin), bins_left.eq(config.search_bins - 1)]
                with m.If(self.tracked | ~first_sweep):
                    self._order(m, "project", restore=~first_sweep)
                with m.Else():
                    m.next = "choose"
            with m.State("project"), m.If(self.done):
                m.next = "compare"
            with m.State("compare"):
                with m.If(better | ~has_best):
                    m.d.sync += [current.place.eq(place), current.signal.eq(self.signal)]
                    m.d.sync += [current.bank.eq(~current.bank), has_best.eq(1)]
                m.next = "choose"
            with m.State("choose"):
                m.d.sync += [place.eq(current.place), shifting.eq(0)]
                with m.If(searching):
                    if config.delays > 1:
                        m.d.sync += searching.eq(0)
                        self._order(m, "search")
                    else:
                        m.d.sync += [place.delay.eq(0), place.offset.eq(bin_offset)]
                        m.d.sync += [bin_offset.eq(bin_offset + p.bin_spacing)]
                        m.d.sync += [searching.eq(bins_left.any()), bins_left.eq(bins_left - 1)]
                        self._order(m, "project")
                with m.Elif(shifting & can_shift):
                    m.d.sync += place.delay.eq(current.place.delay + Mux(current.backward, -1, 1))
                    self._order(m, "project")
                with m.Else():
                    self._order(m, "step")
            if config.delays > 1:
                with m.State("search"), m.If(self.done):
                    m.d.sync += [place.eq(self.found), matched.eq(matched | self.matches)]
                    self._order(m, "project")
            with m.State("step"), m.If(self.done):
                m.d.sync += [each.offset.eq(self.advanced) for each in (place, current.place)]
                self._order(m, "cancel")
            with m.State("cancel"), m.If(self.done):
                m.d.sync += [current[k].eq(getattr(self, k)) for k in ("residual", "snr", "status")]
                m.d.sync += current.backward.eq(current.backward ^ (shifted & self.stayed))
                m.d.sync += [
                    all_still.eq(all_still & self.still),
                    any_present.eq(any_present | (self.status != Status.NO_SIGNAL)),
                ]
                m.next = "store"
            with m.State("store"):
                m.d.comb += storing.eq(1)
                m.d.sync += self.link.eq(Mux(last_link, 0, self.link + 1))
                m.next = "fetch"
                with m.If(last_link):
                    m.d.sync += [
                        self.sweeps.eq(self.sweeps + 1),
                        first_sweep.eq(0),
                        all_still.eq(1),
                    ]
                    with m.If(must_stop | (may_stop & all_still)):
                        m.next = "recall"
                    with m.Else():
                        m.d.sync += any_present.eq(0)
            with m.State("recall"):
                m.d.sync += current.eq(stored)
                # A receiver keeps quiet about a trigger that was no burst of these pilots.
                with m.If(matched & any_present if config.detects else C(1)):
                    m.d.sync += self.report.eq(1)
                    m.next = "report"
                with m.Else():
                    m.d.sync += self.finished.eq(1)
                    m.next = "idle"
            with m.State("report"), m.If(self.reported):
                m.d.sync += [
                    self.link.eq(Mux(last_link, 0, self.link + 1)),
                    self.finished.eq(last_link),
                ]
                with m.If(last_link):
                    m.next = "idle"
                with m.Else():
                    m.next = "recall"
        m.d.comb += self.reporting.eq(fsm.ongoing("report"))
        return m

    def _conditions(self, m: Module) -> list[Signal]:
        """Tests of the counters. Only the second is needed as early as two cycles after a count."""
        config, sweeps = self._config, self.sweeps
        end = FIRST_SHIFT + config.shift_sweeps
        tests = (
            self.link == config.transmitters - 1,
            (sweeps >= FIRST_SHIFT) & (sweeps < end),
            sweeps >= end - 1,
            sweeps == config.max_sweeps - 1,
        )
        registers = signals("last_link may_shift may_stop must_stop", reset_less=True)
        m.d.sync += [each.eq(test) for each, test in zip(registers, tests, strict=True)]
        return registers
