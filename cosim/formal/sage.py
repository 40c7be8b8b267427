"""The main core's framer, pilot loader and output stage, around lanes that keep a contract."""

from typing import Any

from amaranth import Cat, Mux, Signal

from ...hdl.lib.axis import data_layout
from ...hdl.sage.core import Core
from ...hdl.sage.framer import Framer
from ...hdl.sage.lane import Lane
from ...model import Config
from ...model.pilots import hadamard_pilots
from ...model.sage.streams import SageStreams
from .parts import Part
from .properties import PropertySet, implies

_CONFIG = Config(pilots=hadamard_pilots(3, 9), lanes=2)
_BEATS = _CONFIG.lanes * _CONFIG.transmitters
# The most cycles that a lane takes for a frame, and to come to rest after it.
_WORK, _REST = 20, 4


class _Lanes:
    """Stands in for the lanes: any results, and each lane at its own pace within the bounds."""

    def __init__(self, sheet: PropertySet, core: Part) -> None:
        m, lanes = sheet.m, [core.remove(f"lane{n}") for n in range(_CONFIG.lanes)]
        start, release, measure = lanes[0].start, lanes[0].release, lanes[0].measure
        self.working = Signal()
        m.d.sync += self.working.eq(start | self.working & ~release)
        self.age = sheet.count(_WORK, clear=~self.working, start=1)
        self.rested = sheet.count(_REST, clear=self.working | measure)
        has_read = self.age >= Lane.sample_time + _CONFIG.length
        for lane in lanes:
            sheet.free(lane.idle, lane.done, lane.result, lane.sweeps, lane.status, lane.energy)
            stays_idle = sheet.past(lane.idle & ~start & ~measure) | ~sheet.past(1)
            stays_done = sheet.past(lane.done & ~release)
            sheet.assume(
                implies(lane.idle, ~self.working, ~sheet.past(measure)),
                implies(lane.done, self.working, has_read),
                implies(stays_idle | ~self.working & (self.rested == _REST), lane.idle),
                implies(stays_done | self.working & (self.age == _WORK), lane.done),
            )
            sheet.guide(lane.done, self.working & has_read)
            sheet.guide(lane.idle, ~self.working & ~sheet.past(measure))
            sheet.claim(
                "lanes left undisturbed",
                implies(start | measure | lane.store, lane.idle),
                implies(release, lane.done),
                ~(start & measure),
            )
        self.idle = Cat(lane.idle for lane in lanes).all()
        self.done = Cat(lane.done for lane in lanes).all()
        sheet.lemma(implies(self.working, self.age > 0))


def main_core(sheet: PropertySet) -> None:
    """Packets of any length on both inputs, with any gaps and any back-pressure."""
    m, block = sheet.m, Core(_CONFIG)
    core = sheet.open(block)
    framer, loader, lanes = core.inner("framer"), core.inner("loader"), _Lanes(sheet, core)
    samples, pilots, out = block.s_axis, block.s_pilot, block.m_axis
    sheet.free(samples.valid, samples.payload, pilots.valid, pilots.payload, out.ready)
    start, release = core["start"], core["release"]

    sheet.claim("stream rules", sheet.stream_rules(out))
    sheet.fault("stream rules", core, out.valid, 0, out.valid)

    gives = out.valid & out.ready
    ends = gives & out.payload.last
    owed, beat = Signal(3), sheet.count(_BEATS - 1, clear=ends, step=gives)
    m.d.sync += owed.eq(owed + (samples.valid & samples.ready & samples.payload.last) - ends)
    in_place = (
        data_layout(SageStreams(_CONFIG).results)(out.payload.data).link
        == beat % _CONFIG.transmitters
    )
    closes = out.payload.last == (beat == _BEATS - 1)
    sheet.claim("one result per frame", implies(out.valid, owed > 0, in_place, closes), owed <= 3)
    sheet.fault("one result per frame", core, release, 0)
    sheet.fault("lanes left undisturbed", loader, loader["measure"], 1, pilots.valid)

    playing = _framer_lemmas(sheet, framer, lanes)
    waits = framer.in_state("padding", "full") & ~playing
    sending, closing = lanes.working & ~release, out.valid & out.payload.last
    sent = core["turn"] * _CONFIG.transmitters + core["link"]
    at_rest = framer.in_state("empty") & lanes.idle
    sheet.lemma(
        owed == waits + sending + closing,
        core["link"] < _CONFIG.transmitters,
        sent == Mux(closing, 0, beat + out.valid),
        implies(sent != 0, sending, lanes.done),
        implies(start, framer.in_state("full")),
        loader.in_state(),
        loader["admit"] == loader.in_state("ready"),
        implies(loader.in_state("loading", "stale") | loader["measure"], at_rest),
        implies(loader.in_state("measuring"), framer.in_state("empty"), ~lanes.working),
        implies(loader["measure"], loader.in_state("measuring")),
    )

    # `left` bounds the cycles until the next result ends, and falls in each that the sink is ready.
    padding = Mux(framer.in_state("padding"), _CONFIG.length - framer["count"], 0)
    resting = Mux(release, _REST + 1, _REST - lanes.rested)
    until_start = Mux(start, 0, 1 + padding + resting)
    left = _BEATS + Mux(sending, _WORK - lanes.age - sent, _WORK + until_start)
    bound = _CONFIG.length + _REST + _WORK + _BEATS + 2
    waited = sheet.count(bound + 1, clear=ends | (owed == 0), step=out.ready)
    sheet.lemma(implies(owed == 0, waited == 0), implies(~closing, waited + left <= bound))
    sheet.claim("bounded completion", waited <= bound)
    sheet.fault("bounded completion", core, start, 0, framer["misframed"])

    sheet.cover("a result ends after a refusal", ends & sheet.past(~out.ready) & (owed == 2))
    sheet.cover("pilots are loaded", loader["store"])


def _framer_lemmas(sheet: PropertySet, framer: Part, lanes: _Lanes) -> Any:
    """Returns whether the framer still holds the frame that the lanes have begun."""
    when, length = framer.inner("sequencer").block, _CONFIG.length
    n = lanes.age - (Lane.sample_time - Framer.latency + 1)
    playing = lanes.working & (n < length)
    sheet.lemma(
        framer.in_state(),
        framer["count"] < length,
        (framer["count"] != 0) == framer.in_state("filling", "padding"),
        implies(playing, framer.in_state("full")),
        when.valid == playing & (n >= 0),
        when.n == Mux(when.valid, n, 0),
        when.last == (when.n == length - 1),
    )
    return playing
