"""Plays a failed sequence again, and compares the design's inner signals with the model's trace."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ...model.errors import CheckError
from ...model.sage.config import Config
from ...model.sage.fixed.core import PlainModel
from ...model.sage.fixed.datapath import TraceRecord
from ...model.sage.ports import PilotPacket, SamplePacket
from ...model.sage.timing import timeout
from ...vectors.sage.adapter import SageStimulus
from ...vectors.sequence import Idle, Offer, Reset, Step, StreamSequence
from ...vectors.trace.signals import NO_OVERLAP, all_signals
from ..sim.design import Design
from ..sim.simulator import Simulator
from ..tb.jobs import run_job
from ..tb.scoreboard import Mismatch
from .probe import GO, SOURCE, Probe, Probed
from .results import Diagnosis

Event = SamplePacket | PilotPacket | Reset
_LANE = "lane0"


def has_our_names(design: Design) -> bool:
    """Whether it is worth a second build to look inside."""
    texts = (path.read_text(errors="replace") for path in design.sources.paths)
    return not design.sources.is_vhdl and any(_LANE in text for text in (design.verilog, *texts))


def diagnose(
    config: Config, design: Design, sim: str, steps: Sequence[Step], first: Mismatch, folder: Path
) -> Diagnosis:
    """Look for the first wrong word behind the mismatch ``first`` of the sequence ``steps``."""
    if config.overlap:
        return Diagnosis(f"The design was not traced: {NO_OVERLAP}.")
    stimulus = SageStimulus(config)
    events = list(_events(stimulus, steps))
    frames = [n for n, event in enumerate(events) if isinstance(event, SamplePacket)]
    signals, lane = (
        [GO, SOURCE, *all_signals(config)],
        first.beat // config.transmitters % config.lanes,
    )
    # A reset has the pilots measured again, in three passes each.
    measuring = [Reset(), Idle(3 * config.transmitters * (config.length + 100))]
    job = Probe(
        config, timeout(config), [*_one_at_a_time(stimulus, events)],
        frames[min(first.frame, len(frames) - 1)], measuring, lane, signals,
    )  # fmt: skip
    try:
        visible = {signal.rpartition(".")[2] for signal in signals}
        simulator = Simulator(design, sim, folder, visible=sorted(visible))
        probed: Probed = run_job(simulator, f"{__package__}.suite", job)
    except CheckError as error:
        return Diagnosis(f"The design's inner signals could not be read: {error}")
    if probed.packet is None:
        return Diagnosis(
            "The same frames give the right words when they are sent one at a time without stalls, "
            "so the fault lies in the timing and not in the arithmetic."
        )
    if not {GO, SOURCE} <= probed.frame.keys():
        return Diagnosis(f"The design has no {_LANE}.{GO} or {SOURCE}, so it was not traced.")
    return _compare(config, events[: probed.packet + 1], lane, probed)


def _compare(config: Config, events: Sequence[Event], lane: int, probed: Probed) -> Diagnosis:
    # These load Amaranth, which a design that passes has no need of.
    from .difference import differences
    from .expectations import in_frame, while_measuring

    loading, frame = _traces(config, events, lane)
    expected = in_frame(config, loading, frame)
    measured = differences(while_measuring(config, loading), probed.measuring, measuring=True)
    found, earliest = differences(expected, probed.frame), next(measured, None)
    # A wrong measurement upsets other points too, so its own is the one to look for in the frame.
    difference = next((d for d in found if not earliest or d.point == earliest.point), earliest)
    missing = {each.record.name for each in expected if each.signal not in probed.frame}
    note = f" The design has no signal for {', '.join(sorted(missing))}." * bool(missing)
    if difference is None:
        return Diagnosis(
            "Every traced point agrees with the model, so the fault lies in the control, the "
            f"status or the output stage.{note}"
        )
    number = sum(isinstance(event, SamplePacket) for event in events) - 1
    when = "while the pilots are measured" if difference is earliest else f"in frame {number}"
    if earliest and difference is not earliest:
        note = f" That point already differs while the pilots are measured.{note}"
    return Diagnosis(f"First difference, {when}, lane {lane}: {difference}.{note}", difference)


def _events(stimulus: SageStimulus, steps: Sequence[Step]) -> Iterator[Event]:
    for step in steps:
        if isinstance(step, Reset):
            yield Reset()
        elif isinstance(step, Offer):
            for beats in np.split(step.beats, np.flatnonzero(step.beats["last"][:-1]) + 1):
                if step.stream == stimulus.pilots.name:
                    yield PilotPacket(beats["data"][:, 0])
                else:
                    yield SamplePacket(beats["data"], int(beats["id"][0]), bool(beats["user"][0]))


def _one_at_a_time(stimulus: SageStimulus, events: Sequence[Event]) -> Iterator[list[Step]]:
    sequence = StreamSequence(stimulus.streams, stimulus.predictor())
    for event in events:
        if isinstance(event, Reset):
            sequence.reset()
        else:
            stream, beats = stimulus.packet(event)
            sequence.send(stream.name, beats)
            sequence.drain()
        yield sequence.steps
        sequence.steps = []


def _traces(
    config: Config, events: Sequence[Event], lane: int
) -> tuple[list[TraceRecord], list[TraceRecord]]:
    """The trace of the pilots that are loaded at the end, and that of the last frame."""
    model = PlainModel(config, trace=True)
    loading = model.trace.copy()
    for event in events:
        model.trace.clear()
        if isinstance(event, Reset):
            model.reset()
        else:
            model.process(event)
        loading = model.trace.copy() if isinstance(event, PilotPacket) else loading
    return loading, [record for record in model.trace if record.lane == lane]
