"""Proofs of the OFDM core's control around an abstract estimator, and of the real estimator."""

from typing import Any

from amaranth import Cat, Mux, Signal

from ...hdl.ofdm.core import OfdmCore
from ...hdl.ofdm.estimator import Estimator
from ...model.ofdm import OfdmConfig
from ...model.ofdm.detection import WARNING
from ...model.ofdm.preamble import Preamble
from .properties import PropertySet, implies, matches_simulation
from .scope import Scope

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


def _is_held(props: PropertySet, estimator: Estimator, age: Signal) -> Any:
    return implies(age > estimator.latency, _results(estimator) == props.past(_results(estimator)))


def _estimator_control(scope: Scope) -> Any:
    correlator, cordic, updater = map(scope.inner, ("correlator", "cordic", "updater"))
    counters = Cat(correlator[name] for name in ("idle_left", "products_left", "closes"))
    return Cat(
        *scope.resettable(but=[updater["offset"]]),
        Mux(correlator["running"], counters, 0),
        Mux(cordic["busy"], Cat(cordic[n] for n in ("next_step", "adding", "step")), 0),
        Mux(updater.in_state("PREDICT", "SCALE"), updater["digits_left"], 0),
    )


def ofdm_estimator(props: PropertySet) -> None:
    """Prove the estimator's latency, and that it holds its results, for any samples."""
    block = Estimator(_CONFIG, lead=16)
    scope = props.open(block)
    props.free(block.start, block.filtered, block.place, block.store, block.origin)
    age = props.age(block.start, block.latency + 1)
    idle = (age == 0) | (age > block.latency)
    props.assume(implies(block.start, idle))
    kept = scope["combining_term"], scope["measuring_term"], scope.inner("updater")["offset"]
    props.lemma(implies(idle, scope.at_rest(but=kept)))
    props.lemma(
        matches_simulation(scope, Estimator(_CONFIG, lead=16), "start", _estimator_control, age)
    )
    props.claim("fixed latency", block.done == (age == block.latency))
    props.claim("results held", _is_held(props, block, age))
    props.cover("a second packet", block.start & (age != 0))
    props.guide(block.start, idle)
    props.guide(Cat(block.store, block.origin), 0)
    props.fault("fixed latency", scope, scope["measuring_term"], 0, age == block.latency - 2)
    power = scope["signal_power"]
    props.fault("results held", scope, power, power + 1, block.done)


def ofdm_core(props: PropertySet) -> None:
    """Prove the core for any stream with peaks anywhere, under any gaps and back-pressure."""
    block = OfdmCore(_CONFIG)
    core = props.open(block)
    flow, finder, estimator = core.inner("pacer"), core.inner("finder"), core.remove("estimator")
    score = finder.remove("detector_0").score
    product = core.inner("derotator").remove("multiplier_0").product
    inputs = (
        each for port in (block.s_axis, block.s_weight) for each in (port.valid, port.payload)
    )
    props.free(
        *inputs, block.m_axis.ready, block.m_packet.ready, score, product, _results(estimator)
    )
    age = props.age(estimator.start, estimator.latency + 1)
    props.m.d.comb += estimator.done.eq(age == estimator.latency)
    props.assume(_is_held(props, estimator, age))
    props.lemma(core.in_state("ESTIMATE") == ((age != 0) & (age <= estimator.latency)))
    props.lemma(implies(core.in_state("SEND"), age != 0))

    props.claim("stream rules", *map(props.stream_rules, (block.m_axis, block.m_packet)))
    props.fault("stream rules", core, core["current_packet"][:32], 0, core.in_state("SEND"))
    _packets(props, core, flow, finder, estimator)
    derotator = core.inner("derotator")
    steps = one_output_per_sample(props, core, flow, derotator.block.latency)
    props.lemma(
        implies(steps < derotator.block.latency, derotator["samples_seen"] == steps),
        implies(flow["restart"], core.in_state("IDLE")),
    )

    # With both sinks ready, the stream waits no longer than for one estimate.
    sinks = block.m_axis.ready & block.m_packet.ready
    waits = sinks & (flow["stall"] | flow.in_state("FINISH"))
    depth = core.inner("output_fifo").block.depth
    bound = estimator.latency + depth
    waited = props.count(bound + 1, clear=~waits)
    props.lemma(implies(core.in_state("ESTIMATE"), waited <= age + depth // 2))
    props.claim("bounded completion", waited <= bound)
    props.fault("bounded completion", core, flow["stall"], 1)

    time = props.count(_PEAK_CYCLE + 1, clear=0)
    props.guide(Cat(block.s_axis.valid, block.s_axis.payload.last, block.m_axis.ready), -1)
    props.guide(block.m_packet.ready, block.m_packet.valid == props.past(block.m_packet.valid))
    props.guide(score, time == _PEAK_CYCLE)
    props.guide(Cat(_results(estimator), product, block.s_weight.valid), 0)


def _packets(
    props: PropertySet, core: Scope, flow: Scope, finder: Scope, estimator: Estimator
) -> None:
    """A peak that stands is estimated, and unless it is faint, reported once."""
    out, idle, hold = core.block.m_packet, core.in_state("IDLE"), _CONFIG.hold
    found, sent = flow["step"] & finder["found"], out.valid & out.ready
    pending = Signal()
    props.m.d.sync += pending.eq(found | (pending & ~sent & ~(estimator.done & estimator.faint)))
    props.claim(
        "one result per packet",
        implies(found, ~pending),
        implies(out.valid, pending),
        pending == ~idle,
    )
    props.fault("one result per packet", core, core.state, core.state, sent)
    age, steps_to_come = finder["peak_age"], flow["step"] + ~flow["stall"]
    props.lemma(
        age <= hold,
        finder["imminent"] == (age > hold - WARNING),
        implies(finder["found"], age == 0, idle),
        implies(~idle, age + steps_to_come < hold),
    )
    props.cover("a packet is reported", sent)


def one_output_per_sample(props: PropertySet, core: Scope, flow: Scope, delay: int) -> Signal:
    """As many samples enter the FIFO as were taken, the last with ``last``; it loses none.

    Returns the count of the stream's steps, up to its ``delay``.
    """
    m, block, fifo = props.m, core.block, core.inner("output_fifo").block
    derotator, step, restart = core.inner("derotator"), flow["step"], flow["restart"]
    padding = flow["padding"]
    inside, stored = Signal(range(delay + 3)), Signal(range(2 * fifo.depth))
    m.d.sync += [
        inside.eq(inside + (block.s_axis.valid & block.s_axis.ready) - fifo.push),
        stored.eq(stored + fifo.push - (block.m_axis.valid & block.m_axis.ready)),
    ]
    is_last = ~flow.in_state("RUN") & (inside == 1)
    props.claim(
        "one output per sample",
        implies(fifo.push, inside > 0, flow["final"] == is_last),
        implies(restart, inside == 0),
        stored == fifo.level + block.m_axis.valid,
        stored < fifo.depth,
    )
    props.fault("one output per sample", derotator, derotator["valid"], 1)

    steps = props.count(delay, clear=restart, step=step)
    pads = props.count(delay, clear=restart, step=step & padding)
    props.lemma(
        flow.in_state(),
        inside + pads == steps + (step & ~padding),
        pads <= steps,
        derotator["valid"] == (steps == delay),
        implies(restart, flow.in_state("RUN"), ~step, pads == delay),
        implies(flow.in_state("RUN") & ~restart, pads == 0, ~padding, flow["padded"] == 0),
        implies(~flow.in_state("RUN") & ~padding, step, pads == 0),
        implies(flow.in_state("FLUSH"), flow["padded"] == pads + (step & padding)),
        implies(flow.in_state("FLUSH"), flow["padded"] < delay, inside > 0),
        implies(flow.in_state("FINISH"), pads + step == delay, padding, inside == step),
    )
    props.cover("a stream ends", block.m_axis.valid & block.m_axis.payload.last)
    return steps
