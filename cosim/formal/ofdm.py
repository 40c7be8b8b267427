"""The OFDM core's control around an estimator that keeps a contract, and that contract."""

from typing import Any

from amaranth import Cat, Mux, Signal

from ...hdl.ofdm.core import OfdmCore
from ...hdl.ofdm.estimator import Estimator
from ...model.ofdm import OfdmConfig
from ...model.ofdm.preamble import Preamble
from ...model.ofdm.timing import WARNING
from .parts import Part
from .properties import PropertySet, implies
from .timetable import at_rest, on_time

_WIDTHS = {"sample": 4, "filtered": 4, "correlation": 10, "angle": 4, "coefficient": 3, "offset": 6}
_CONFIG = OfdmConfig(
    preamble=Preamble.repeated(4, 3),
    method="moose",
    dc_window=0,
    overrides={point: {"width": width} for point, width in _WIDTHS.items()},
)
# In the witnesses, the detector's score peaks once.
_PEAK_CYCLE = 40


def _results(estimator: Estimator) -> Any:
    return Cat(estimator.offset, estimator.signal, estimator.noise, estimator.faint)


def _is_held(sheet: PropertySet, estimator: Estimator, age: Signal) -> Any:
    return implies(age > estimator.latency, _results(estimator) == sheet.past(_results(estimator)))


def _estimator_control(part: Part) -> Any:
    correlator, rotator, updater = map(part.inner, ("correlator", "rotator", "updater"))
    return Cat(
        *part.resettable(but=[updater["offset"]]),
        Mux(correlator["running"], Cat(correlator[n] for n in ("idle", "left", "closes")), 0),
        Mux(rotator["busy"], Cat(rotator[n] for n in ("following", "adding", "step")), 0),
        Mux(updater.in_state("PREDICT", "SCALE"), updater["left"], 0),
    )


def ofdm_estimator(sheet: PropertySet) -> None:
    """For any samples."""
    block = Estimator(_CONFIG, lead=16)
    part = sheet.open(block)
    sheet.free(block.start, block.filtered, block.place, block.store, block.origin)
    age = sheet.age(block.start, block.latency + 1)
    idle = (age == 0) | (age > block.latency)
    sheet.assume(implies(block.start, idle))
    kept = part["combining"], part["measuring"], part["updater"].offset
    sheet.lemma(implies(idle, at_rest(part, but=kept)))
    sheet.lemma(on_time(part, Estimator(_CONFIG, lead=16), "start", _estimator_control, age))
    sheet.claim("fixed latency", block.done == (age == block.latency))
    sheet.claim("results held", _is_held(sheet, block, age))
    sheet.cover("a second packet", block.start & (age != 0))
    sheet.guide(block.start, idle)
    sheet.guide(Cat(block.store, block.origin), 0)
    sheet.fault("fixed latency", part, part["measuring"], 0, age == block.latency - 2)
    sheet.fault("results held", part, part["signal"], part["signal"] + 1, block.done)


def ofdm_core(sheet: PropertySet) -> None:
    """Streams of any length with peaks anywhere, under any gaps and any back-pressure."""
    block = OfdmCore(_CONFIG)
    core = sheet.open(block)
    pacer, finder, estimator = core.inner("pacer"), core.inner("finder"), core.remove("estimator")
    score = finder.remove("detector_0").score
    product = core.inner("derotator").remove("multiplier_0").product
    inputs = (
        each for port in (block.s_axis, block.s_weight) for each in (port.valid, port.payload)
    )
    sheet.free(
        *inputs, block.m_axis.ready, block.m_packet.ready, score, product, _results(estimator)
    )
    age = sheet.age(estimator.start, estimator.latency + 1)
    sheet.m.d.comb += estimator.done.eq(age == estimator.latency)
    sheet.assume(_is_held(sheet, estimator, age))
    sheet.lemma(core.in_state("ESTIMATE") == (age != 0) & (age <= estimator.latency))
    sheet.lemma(implies(core.in_state("SEND"), age != 0))

    sheet.claim("stream rules", *map(sheet.stream_rules, (block.m_axis, block.m_packet)))
    sheet.fault("stream rules", core, core["current"].start, 0, core.in_state("SEND"))
    _packets(sheet, core, pacer, finder, estimator)
    _samples(sheet, core, pacer)

    # With both sinks ready, the stream waits no longer than for one estimate.
    sinks = block.m_axis.ready & block.m_packet.ready
    waits = sinks & (pacer["stall"] | pacer.in_state("FINISH"))
    bound = estimator.latency + core["queue"].depth
    waited = sheet.count(bound + 1, clear=~waits)
    sheet.lemma(implies(core.in_state("ESTIMATE"), waited <= age + core["queue"].depth // 2))
    sheet.claim("bounded completion", waited <= bound)
    sheet.fault("bounded completion", core, pacer["stall"], 1)

    time = sheet.count(_PEAK_CYCLE + 1, clear=0)
    sheet.guide(Cat(block.s_axis.valid, block.s_axis.payload.last, block.m_axis.ready), -1)
    sheet.guide(block.m_packet.ready, block.m_packet.valid == sheet.past(block.m_packet.valid))
    sheet.guide(score, time == _PEAK_CYCLE)
    sheet.guide(Cat(_results(estimator), product, block.s_weight.valid), 0)


def _packets(
    sheet: PropertySet, core: Part, pacer: Part, finder: Part, estimator: Estimator
) -> None:
    """A peak that stands is estimated, and unless it is faint, reported once."""
    out, idle, hold = core.block.m_packet, core.in_state("IDLE"), _CONFIG.hold
    found, sent = pacer["step"] & finder["found"], out.valid & out.ready
    owed = Signal()
    sheet.m.d.sync += owed.eq(found | owed & ~sent & ~(estimator.done & estimator.faint))
    sheet.claim(
        "one result per packet", implies(found, ~owed), implies(out.valid, owed), owed == ~idle
    )
    sheet.fault("one result per packet", core, core.state, core.state, sent)
    age, steps_to_come = finder["age"], pacer["step"] + ~pacer["stall"]
    sheet.lemma(
        age <= hold,
        finder["imminent"] == (age > hold - WARNING),
        implies(finder["found"], age == 0, idle),
        implies(~idle, age + steps_to_come < hold),
    )
    sheet.cover("a packet is reported", sent)


def _samples(sheet: PropertySet, core: Part, pacer: Part) -> None:
    """As many samples enter the queue as were taken, the last with ``last``; it loses none."""
    m, block, queue = sheet.m, core.block, core["queue"]
    derotator, step, restart = core.inner("derotator"), pacer["step"], pacer["restart"]
    delay, padding = derotator["latency"], pacer["padding"]
    inside, queued = Signal(range(delay + 3)), Signal(range(2 * queue.depth))
    m.d.sync += [
        inside.eq(inside + (block.s_axis.valid & block.s_axis.ready) - queue.push),
        queued.eq(queued + queue.push - (block.m_axis.valid & block.m_axis.ready)),
    ]
    is_last = ~pacer.in_state("RUN") & (inside == 1)
    sheet.claim(
        "one output per sample",
        implies(queue.push, inside > 0, pacer["final"] == is_last),
        implies(restart, inside == 0),
        queued == queue.level + block.m_axis.valid,
        queued < queue.depth,
    )
    sheet.fault("one output per sample", derotator, derotator["valid"], 1)

    steps = sheet.count(delay, clear=restart, step=step)
    pads = sheet.count(delay, clear=restart, step=step & padding)
    sheet.lemma(
        pacer.in_state(),
        inside + pads == steps + (step & ~padding),
        pads <= steps,
        derotator["valid"] == (steps == delay),
        implies(steps < delay, derotator["timeline"].count == steps),
        implies(restart, pacer.in_state("RUN"), ~step, pads == delay, core.in_state("IDLE")),
        implies(pacer.in_state("RUN") & ~restart, pads == 0, ~padding, pacer["padded"] == 0),
        implies(~pacer.in_state("RUN") & ~padding, step, pads == 0),
        implies(pacer.in_state("FLUSH"), pacer["padded"] == pads + (step & padding)),
        implies(pacer.in_state("FLUSH"), pacer["padded"] < delay, inside > 0),
        implies(pacer.in_state("FINISH"), pads + step == delay, padding, inside == step),
    )
    sheet.cover("a stream ends", block.m_axis.valid & block.m_axis.payload.last)
