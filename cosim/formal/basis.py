"""Proofs of the receiver's streams around an abstract estimator, and of the estimator's outputs."""

from typing import Any

import numpy as np
from amaranth import Cat, Mux, Signal

from ...hdl.basis.estimator import Estimator
from ...hdl.basis.receiver import Receiver
from ...model.basis.config import BasisConfig
from ...model.basis.timing import CLEAN_LATENCY, GAIN_READ, stream_times, worst_latency
from .ofdm import one_output_per_sample
from .properties import PropertySet, implies
from .scope import Scope

_FRAMED = BasisConfig(
    pilots=np.array([[1, 1, 1, -1, -1, 1, -1, 1], [1, -1, 1, 1, 1, -1, -1, -1]]),
    cfo_range=0.02,
    max_delay=1,
    taps=2,
    max_sweeps=2,
    antennas=1,
)
_RECEIVER = _FRAMED.changed(
    timing="detect",
    detector_window=4,
    cycles_per_sample=256,
    formats={"phase": {"width": 4}, "corrected": {"width": 2}},
)
_TIMES = stream_times(_RECEIVER)


def basis_outputs(props: PropertySet) -> None:
    """Prove both outputs of the estimator, whatever its passes find and however long they take."""
    block = Estimator(_FRAMED)
    core = props.open(block)
    control, reporter = core.inner("control"), core.inner("reporter")
    for name in ("waveforms", "canceller", "search", "nco", "derotate", "rotate", "turning"):
        core.remove(name)
    projector, step, evaluator = map(core.remove, ("projector", "step", "evaluator"))
    records, gains = block.m_axis, block.m_gain
    props.free(block.s_axis.valid, block.s_axis.payload, records.ready, gains.ready)
    props.free(
        step.done, step.advanced, projector.signal, evaluator.status, evaluator.snr, evaluator.still
    )
    # The memory of gains, with each word's address as its value.
    index = props.past(props.past(props.past(projector.index)))
    props.m.d.comb += projector.gain.eq(Cat(index, projector.bank, projector.link))

    props.claim("stream rules", props.stream_rules(records), props.stream_rules(gains))
    props.fault("stream rules", control, control["sweeps"], 0, records.valid)
    fetches = [reporter[f"fetch_d{k}"] for k in range(1, GAIN_READ)]
    busy, count = reporter["busy"], _FRAMED.basis.count
    props.lemma(
        control.in_state(),
        implies(core["start"], control.in_state("idle")),
        control.in_state("report") == (busy | control["report"]),
        ~(busy & control["report"]),
        implies(records.valid | reporter["gains_left"], busy),
        sum([*fetches, gains.valid]) == reporter["gains_left"],
        implies(~reporter["gains_left"], reporter["index"] == 0),
    )

    sent = props.count(count, clear=control["report"], step=gains.valid & gains.ready)
    recorded = props.count(1, clear=control["report"], step=records.valid & records.ready)
    props.claim(
        "one record and all gains for each link",
        implies(reporter["done"], sent == count, recorded == 1),
        implies(gains.valid, sent < count, index == sent),
        implies(records.valid, recorded == 0),
    )
    props.fault("one record and all gains for each link", reporter, reporter["gains_left"], 0, busy)
    props.lemma(
        implies(busy, sent == Mux(reporter["gains_left"], reporter["index"], count)),
        implies(busy, recorded == ~records.valid),
    )
    props.cover("a frame is reported", gains.valid & gains.ready & gains.payload.last)
    props.guide(Cat(block.s_axis.valid, block.s_axis.payload.last, step.done, evaluator.still), -1)
    props.guide(records.ready, props.past(records.valid))
    props.guide(Cat(step.advanced, projector.signal, evaluator.status, evaluator.snr), 0)


def receiver(props: PropertySet) -> None:
    """Prove the receiver for any stream with bursts anywhere, under any gaps and back-pressure."""
    block = Receiver(_RECEIVER)
    core = props.open(block)
    flow, detector, derotator = map(core.inner, ("flow", "detector", "derotator"))
    estimator, product = core.remove("estimator"), derotator.remove("multiplier_0").product
    core.remove("tracker")
    detector.remove("dc_filter")
    # The level may rise at any sample, from the very first.
    rises = props.anything()
    detector.override(detector["rises"], rises, 1)
    detector.override(
        detector[f"reached_{_TIMES.first_trigger + detector.block.latency - 1}"], 1, 1
    )
    inputs = (each for port in (block.s_axis, block.s_pilot) for each in (port.valid, port.payload))
    props.free(*inputs, block.m_axis.ready, block.m_dropped.ready, product)
    props.free(estimator.finished, estimator.s_axis.ready, estimator.s_pilot.ready)

    dropped = block.m_dropped
    props.claim("stream rules", props.stream_rules(block.m_axis), props.stream_rules(dropped))
    props.fault("stream rules", core, core["dropped_count"], 0, dropped.valid)
    dead, longest = detector["dead"], _TIMES.dead - 1
    props.lemma(
        dead <= longest,
        implies(detector["trigger"], dead == longest),
        implies(core["drops"], dead == longest - 1, ~dropped.valid),
        implies(dropped.valid, dead >= longest - 4, dead < longest),
        implies(flow["restart"], ~dropped.valid, ~core["drops"], ~core["busy"]),
    )
    working = _frames(props, core, estimator)
    _never_stalls(props, core, working)

    steps = one_output_per_sample(props, core, flow, _TIMES.latency)
    lag = _TIMES.line + CLEAN_LATENCY
    props.lemma(
        implies(steps < lag, derotator["lag_seen"] == steps),
        derotator[f"reached_{lag}"] == (steps >= lag),
        implies(
            steps < _TIMES.latency, derotator["samples_seen"] == Mux(steps > lag, steps - lag, 0)
        ),
    )
    props.cover("a burst is dropped", dropped.valid & dropped.ready)
    props.guide(Cat(rises, estimator.s_axis.ready, block.m_axis.ready, block.s_axis.valid), -1)
    props.guide(block.s_axis.payload, 0)
    props.guide(block.s_axis.payload.last, props.count(_TIMES.dead + 3, clear=0) > _TIMES.dead + 2)
    props.guide(Cat(block.s_pilot.valid, block.s_pilot.payload, product), 0)


def _frames(props: PropertySet, core: Scope, estimator: Any) -> Signal:
    """The estimator gets whole frames, one at a time. Returns whether it is working on one."""
    own, length, port = core.inner("position"), _RECEIVER.frame, estimator.s_axis
    age, busy, working, first = own["burst_age"], core["busy"], Signal(), CLEAN_LATENCY + 1
    ends = port.valid & port.payload.last
    beats = props.count(length, clear=ends, step=port.valid)
    props.m.d.sync += working.eq(ends | (working & ~estimator.finished))
    props.assume(implies(estimator.finished, working))
    props.claim(
        "whole frames, one at a time",
        implies(
            port.valid, ~working, core.in_state("kept"), port.payload.last == (beats == length - 1)
        ),
        implies(own["due"], ~busy),
    )
    props.fault("whole frames, one at a time", own, own["capturing"], 0, age == 2)

    def between(low: int, high: int) -> Any:
        return (age >= low) & (age <= high)

    props.lemma(
        core.in_state(),
        age < _TIMES.spacing,
        own["holding"] == (age != 0),
        own["capturing"] == between(1, length),
        *(own[f"capturing_d{k}"] == between(1 + k, length + k) for k in range(1, first)),
        own["overdue"] == (age >= _TIMES.deadline),
        own["due"] == (age == _TIMES.spacing - 1),
        busy == (between(1, length + first - 1) | working),
        implies(working, age >= length + first),
        beats == Mux(between(first, length + first - 1), age - first, 0),
        implies(busy, age <= _TIMES.deadline + 2),
        implies(age != 0, core.in_state("kept")),
    )
    return working


def _never_stalls(props: PropertySet, core: Scope, working: Signal) -> None:
    """While the outputs are ready and the samples keep their distance, each is taken at once."""
    block, flow, spacing = core.block, core.inner("flow"), _RECEIVER.cycles_per_sample
    gap, kept = props.count(spacing - 1, clear=flow["step"]), Signal(init=1)
    breach = ~(block.m_axis.ready & block.m_dropped.ready) | (flow["step"] & (gap < spacing - 1))
    props.m.d.sync += kept.eq(kept & ~breach)
    # The estimator's latency is its declared one, which `verify` measures.
    longest = worst_latency(_RECEIVER) + 2
    worked = props.count(longest, clear=~working)
    props.assume(implies(kept & working, worked < longest))
    props.claim("never stalls", implies(kept & flow.in_state("RUN"), block.s_axis.ready))
    props.fault("never stalls", core, core["stall"], 1)
    samples = core.inner("position")["burst_age"] - (_RECEIVER.frame + CLEAN_LATENCY + 1)
    props.lemma(
        implies(kept & working, worked >= samples * spacing + gap),
        implies(kept, core.inner("output_fifo").block.level <= 1),
    )
