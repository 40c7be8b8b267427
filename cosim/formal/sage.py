"""The proof of the main core's framer, pilot loader and output stage, with abstract lanes."""

from typing import Any

from amaranth import Cat, Mux, Signal

from ...hdl.lib.axis import data_layout
from ...hdl.sage.core import Core
from ...hdl.sage.framer import Framer
from ...hdl.sage.lane import Lane
from ...model import Config
from ...model.pilots import hadamard_pilots
from ...model.sage.streams import SageStreams
from .properties import PropertySet, implies
from .scope import Scope

_CONFIG = Config(pilots=hadamard_pilots(3, 9), lanes=2)
_BEATS = _CONFIG.lanes * _CONFIG.transmitters
# The most cycles that a lane takes for a frame, and to come to rest after it.
_WORK, _REST = 20, 4


class _Lanes:
    """Stands in for the lanes: any results, and each lane at its own pace within the bounds."""

    def __init__(self, props: PropertySet, core: Scope) -> None:
        m, lanes = props.m, [core.remove(f"lane{n}") for n in range(_CONFIG.lanes)]
        start, release, measure = lanes[0].start, lanes[0].release, lanes[0].measure
        self.working = Signal()
        m.d.sync += self.working.eq(start | (self.working & ~release))
        self.age = props.count(_WORK, clear=~self.working, start=1)
        self.rested = props.count(_REST, clear=self.working | measure)
        has_read = self.age >= Lane.sample_time + _CONFIG.length
        for lane in lanes:
            props.free(lane.idle, lane.done, lane.result, lane.sweeps, lane.status, lane.energy)
            stays_idle = props.past(lane.idle & ~start & ~measure) | ~props.past(1)
            stays_done = props.past(lane.done & ~release)
            props.assume(
                implies(lane.idle, ~self.working, ~props.past(measure)),
                implies(lane.done, self.working, has_read),
                implies(stays_idle | (~self.working & (self.rested == _REST)), lane.idle),
                implies(stays_done | (self.working & (self.age == _WORK)), lane.done),
            )
            props.guide(lane.done, self.working & has_read)
            props.guide(lane.idle, ~self.working & ~props.past(measure))
            props.claim(
                "lanes left undisturbed",
                implies(start | measure | lane.store, lane.idle),
                implies(release, lane.done),
                ~(start & measure),
            )
        self.idle = Cat(lane.idle for lane in lanes).all()
        self.done = Cat(lane.done for lane in lanes).all()
        props.lemma(implies(self.working, self.age > 0))


def main_core(props: PropertySet) -> None:
    """Prove the core for packets of any length on both inputs, under any gaps and back-pressure."""
    m, block = props.m, Core(_CONFIG)
    core = props.open(block)
    framer, loader, lanes = core.inner("framer"), core.inner("loader"), _Lanes(props, core)
    samples, pilots, out = block.s_axis, block.s_pilot, block.m_axis
    props.free(samples.valid, samples.payload, pilots.valid, pilots.payload, out.ready)
    start, release = core["start"], core["release"]

    props.claim("stream rules", props.stream_rules(out))
    props.fault("stream rules", core, out.valid, 0, out.valid)

    gives = out.valid & out.ready
    ends = gives & out.payload.last
    pending, beat = Signal(3), props.count(_BEATS - 1, clear=ends, step=gives)
    m.d.sync += pending.eq(pending + (samples.valid & samples.ready & samples.payload.last) - ends)
    result = data_layout(SageStreams(_CONFIG).results)(out.payload.data)
    in_place = result.link == beat % _CONFIG.transmitters
    closes = out.payload.last == (beat == _BEATS - 1)
    props.claim(
        "one result per frame", implies(out.valid, pending > 0, in_place, closes), pending <= 3
    )
    props.fault("one result per frame", core, release, 0)
    props.fault("lanes left undisturbed", loader, loader["measure"], 1, pilots.valid)

    playing = _framer_lemmas(props, framer, lanes)
    waits = framer.in_state("padding", "full") & ~playing
    sending, closing = lanes.working & ~release, out.valid & out.payload.last
    sent = core["lane"] * _CONFIG.transmitters + core["link"]
    at_rest = framer.in_state("empty") & lanes.idle
    props.lemma(
        pending == waits + sending + closing,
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
    waited = props.count(bound + 1, clear=ends | (pending == 0), step=out.ready)
    props.lemma(implies(pending == 0, waited == 0), implies(~closing, waited + left <= bound))
    props.claim("bounded completion", waited <= bound)
    props.fault("bounded completion", core, start, 0, framer["misframed"])

    props.cover("a result ends after a refusal", ends & props.past(~out.ready) & (pending == 2))
    props.cover("pilots are loaded", loader["store"])


def _framer_lemmas(props: PropertySet, framer: Scope, lanes: _Lanes) -> Any:
    """Add the framer's lemmas. Returns whether it still holds the frame that the lanes began."""
    counter, length = framer.inner("counter").block, _CONFIG.length
    n = lanes.age - (Lane.sample_time - Framer.latency + 1)
    playing = lanes.working & (n < length)
    props.lemma(
        framer.in_state(),
        framer["count"] < length,
        (framer["count"] != 0) == framer.in_state("filling", "padding"),
        implies(playing, framer.in_state("full")),
        counter.valid == (playing & (n >= 0)),
        counter.n == Mux(counter.valid, n, 0),
        counter.last == (counter.n == length - 1),
    )
    return playing
