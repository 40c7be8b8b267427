"""The controller, which sets the order of the passes over a frame."""

from amaranth import C, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...model.sage.config import Config
from ...model.sage.timing import overlapped_pass
from ..lib.block import Block, holds, keep, register, signals
from .canceller import PassInput

MEASURING_PASSES = 3
"""Each pilot is passed over for its energy, then its centre, then its spread about that centre."""


class Controller(Block):
    """Decides, at the end of each pass, what to keep of it and what the next pass does.

    A pass cancels link ``taken`` and correlates ``link``. With ``px-sage`` one pass updates a link,
    and an FFT's search that moves it adds one more. The pass that follows a sweep's last link gives
    the residual energy, and is abandoned if the stop rule then holds. With a bank, link 0's first
    update is ready before ``start``, which commits it.

    Ports:
        measure, start: In, strobes while ``idle``: measure the pilots, or estimate a frame.
        tracking: In, with ``start``.
        summed: In, a strobe: this pass's sums and ``settled`` are complete.
        ready: In, no arithmetic unit is busy.
        settled, jump: In, from the stop rule and the search.
        release: In, a strobe while ``finished``: the results have been read.
        launch: Out, a strobe in the cycle before a pass; ``go`` is in its first cycle.
        source, cancel, restore, taken, link, searching, from_zero, measuring_pass: Out, held
            for the pass. ``from_zero`` says that the link has no offset yet.
        commit: Out, a strobe that ends a pass, keeping what ``take_*`` say.
        jumped: Out, with ``go``: the search moved link ``taken``.
        sweeps: Out, how many are complete.
        idle, finished: Out.

    With overlap, a pass without a search ends once its samples have gone by, and ``commit`` keeps
    the update of the pass before it. The stop rule ends no frame.
        overlapping: Out, this is such a pass.
        draining: Out, it only cancels, since no link is left to update.
        deduct, pending: Out, for the canceller.
        capture: Out, the update's operands are to follow this pass's link.
        final: Out, link ``taken`` has its last estimate.
        turning: In, that estimate is still being turned.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        strobes = ("measure", "start", "tracking", "summed", "ready", "settled", "jump", "release")
        flags = (
            *("launch", "go", "cancel", "restore", "searching", "from_zero", "jumped"),
            *("commit", "take_jump", "take_step", "take_gain", "idle", "finished"),
        )
        overlap = {
            **dict.fromkeys(("overlapping", "draining", "deduct", "capture", "final"), Out(1)),
            "pending": Out(range(config.transmitters)),
            "turning": In(1),
        }
        super().__init__(
            {
                **dict.fromkeys(strobes, In(1)),
                **dict.fromkeys(flags, Out(1)),
                "source": Out(PassInput),
                "taken": Out(range(config.transmitters)),
                "link": Out(range(config.transmitters)),
                "measuring_pass": Out(range(MEASURING_PASSES)),
                "sweeps": Out(range(max(config.max_sweeps, config.tracking_sweeps) + 1)),
                **(overlap if config.overlap else {}),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        tracking, needs_gain, stepped = signals("tracked needs_gain stepped")
        # A pass is long, so everything that its end depends on is worked out beforehand.
        measuring = self.source == PassInput.PILOT
        last_link = register(m, "last_link", self.link == config.transmitters - 1)
        next_link = register(m, "next_link", Mux(last_link, 0, self.link + 1))
        next_sweeps = register(m, "next_sweeps", self.sweeps + last_link)
        next_searches = register(
            m, "next_searches", ~tracking & (next_sweeps < config.search_sweeps)
        )
        next_is_new = register(m, "next_is_new", next_sweeps == 0)
        limit = Mux(tracking, config.tracking_sweeps, config.max_sweeps)
        at_limit = register(m, "at_limit", self.sweeps == limit)
        closes_sweep = register(m, "closes_sweep", self.cancel & (self.link == 0))
        last_measure = register(m, "last_measure", self.measuring_pass == MEASURING_PASSES - 1)

        stops = at_limit if config.overlap else self.settled | at_limit
        next_ends, last_sweep = holds("next_ends last_sweep")
        streamed, outstanding, pending_is_final = signals("streamed outstanding pending_is_final")

        previewed = self.idle if config.has_bank else 0
        m.d.comb += self.take_jump.eq((self.searching | previewed) & self.jump)
        # A tracked offset waits for its first step until every other link is cancelled.
        if config.overlap:
            waits = keep(m, "step_waits", tracking & ~self.deduct, self.capture)
            step, gain, link_done = ~waits, 1, 1
            self._time_overlap(m, streamed)
            m.d.sync += [
                next_ends.eq(next_sweeps == limit),
                last_sweep.eq(self.sweeps + 1 == limit),
            ]
        elif config.expanded:
            step, gain, link_done = ~register(m, "step_waits", tracking & next_is_new), 1, 1
        else:
            step, gain, link_done = ~needs_gain & ~stepped, needs_gain | stepped, stepped
        # A bank's jump brings a gain with it; after an FFT's the pass is made again.
        repeats = C(0) if config.has_bank else self.take_jump
        m.d.comb += [self.take_step.eq(~self.take_jump & step), self.take_gain.eq(~repeats & gain)]
        m.d.sync += self.go.eq(self.launch)
        with m.If(self.go & self.cancel):
            m.d.sync += self.jumped.eq(0)

        def continue_link() -> None:
            m.d.sync += [
                self.cancel.eq(0),
                self.restore.eq(0),
                self.searching.eq(0),
                self.from_zero.eq(0),
                self.jumped.eq(self.jumped | self.take_jump),
                needs_gain.eq(self.take_jump),
                stepped.eq(self.take_step),
            ]

        def begin_next_link() -> None:
            m.d.sync += [
                self.link.eq(next_link),
                self.sweeps.eq(next_sweeps),
                self.cancel.eq(1),
                self.restore.eq(~next_is_new),
                self.searching.eq(next_searches),
                self.from_zero.eq(next_is_new & ~tracking),
                needs_gain.eq(next_is_new),
                stepped.eq(0),
            ]
            if config.has_bank:
                m.d.sync += self.jumped.eq(self.take_jump)
            if config.overlap:
                m.d.sync += [
                    self.overlapping.eq(~next_searches & ~next_ends),
                    self.final.eq(last_sweep),
                ]

        def overlap_next_pass() -> None:
            m.d.comb += [self.commit.eq(outstanding), self.launch.eq(1)]
            m.d.sync += [
                self.source.eq(PassInput.RESIDUAL),
                self.cancel.eq(outstanding),
                self.taken.eq(self.pending),
                self.pending.eq(self.link),
                self.final.eq(pending_is_final),
                pending_is_final.eq(last_sweep),
                outstanding.eq(~self.draining),
                self.overlapping.eq(~self.draining),
                self.draining.eq(~self.draining & next_ends),
                self.restore.eq(self.draining | ~(next_is_new | next_ends)),
                self.deduct.eq(self.restore & ~next_ends),
            ]
            with m.If(~self.draining):
                m.d.sync += [self.link.eq(next_link), self.sweeps.eq(next_sweeps)]

        with m.FSM():
            with m.State("idle"):
                m.d.comb += [self.idle.eq(1), self.launch.eq(self.measure | self.start)]
                m.d.sync += [
                    self.source.eq(Mux(self.start, PassInput.SAMPLES, PassInput.PILOT)),
                    self.searching.eq(self.start & ~self.tracking),
                    self.from_zero.eq(~(self.start & self.tracking)),
                    tracking.eq(self.tracking),
                    needs_gain.eq(1),
                    *(each.eq(0) for each in (self.link, self.sweeps, self.measuring_pass)),
                    *(each.eq(0) for each in (self.cancel, self.restore, self.jumped, stepped)),
                ]
                if config.overlap:
                    m.d.sync += self.overlapping.eq(self.start & self.tracking)
                if config.has_bank:
                    with m.If(self.start & ~self.tracking):
                        m.d.comb += self.commit.eq(1)
                        m.d.sync += self.taken.eq(0)
                        begin_next_link()
                with m.If(self.measure | self.start):
                    m.next = "pass"
            with m.State("pass"):
                waiting = ~self.overlapping if config.overlap else 1
                if config.overlap:
                    with m.If(self.overlapping & streamed & ~self.turning):
                        overlap_next_pass()
                with m.If(self.summed & waiting):
                    with m.If(closes_sweep & stops):
                        m.next = "finished"
                    with m.Elif(measuring):
                        m.next = "measure"
                    with m.Else():
                        m.next = "update"
            with m.State("update"):
                with m.If(self.ready):
                    m.d.comb += [self.commit.eq(1), self.launch.eq(1)]
                    m.d.sync += [self.source.eq(PassInput.RESIDUAL), self.taken.eq(self.link)]
                    with m.If(~repeats & link_done):
                        begin_next_link()
                    with m.Else():
                        continue_link()
                    m.next = "pass"
            with m.State("measure"):
                with m.If(self.ready):
                    m.d.comb += self.commit.eq(1)
                    m.d.sync += self.measuring_pass.eq(self.measuring_pass + 1)
                    with m.If(last_measure):
                        m.d.sync += [self.measuring_pass.eq(0), self.link.eq(next_link)]
                    with m.If(last_measure & last_link):
                        m.next = "idle"
                    with m.Else():
                        m.d.comb += self.launch.eq(1)
                        m.next = "pass"
            with m.State("finished"):
                m.d.comb += self.finished.eq(1)
                with m.If(self.release):
                    m.next = "idle"
        return m

    def _time_overlap(self, m: Module, streamed: Signal) -> None:
        """Drive ``capture``, and ``streamed``, which is high once an overlapped pass may end."""
        cycles = overlapped_pass(self._config)
        age = Signal(range(cycles), name="pass_age")
        with m.If(self.launch):
            m.d.sync += [age.eq(0), streamed.eq(0)]
        with m.Elif(~streamed):
            m.d.sync += [age.eq(age + 1), streamed.eq(age == cycles - 2)]
        captures = register(m, "captures", age == self._config.length + 1)
        m.d.comb += self.capture.eq(captures | ~self.overlapping)
