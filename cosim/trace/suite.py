"""The cocotb test that records a lane's inner signals during the first frame that goes wrong."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import cocotb
from cocotb.handle import HierarchyObject
from cocotb.triggers import FallingEdge

from ...vectors.sage.adapter import SageStimulus
from ...vectors.sequence import Step
from ..sim.faults import StreamError
from ..tb.jobs import finish_job, start_job
from ..tb.testbench import Sequencer
from .probe import Probe, Probed, Recording


def _find_scope(root: Any, name: str) -> Any:
    """The highest instance of that name, however the design wraps it."""
    scopes = [root]
    for scope in scopes:
        if (found := scope._get(name)) is not None:
            return found
        scopes += [child for child in scope if isinstance(child, HierarchyObject)]
    return None


def _find_signal(scope: Any, path: str) -> Any:
    for name in path.split("."):
        scope = scope._get(name) if isinstance(scope, HierarchyObject) else None
    return scope


async def _record(
    dut: Any, sequencer: Sequencer, steps: Sequence[Step], handles: Mapping[str, Any]
) -> Recording:
    recording: dict[str, list[str]] = {signal: [] for signal in handles}

    async def sample() -> None:
        while handles:
            await FallingEdge(dut.clk)
            for signal, handle in handles.items():
                recording[signal].append(str(handle.value))

    sampling = cocotb.start_soon(sample())
    with suppress(StreamError):
        for step in steps:
            await sequencer.play(step)
    sampling.cancel()
    return recording


@cocotb.test()
async def probe(dut: Any) -> None:
    job: Probe = start_job()
    lane = _find_scope(dut, f"lane{job.lane}")
    found = {signal: _find_signal(lane, signal) for signal in job.signals}
    handles = {signal: handle for signal, handle in found.items() if handle is not None}
    sequencer = Sequencer(dut, SageStimulus(job.config), patience=job.timeout)
    for number, steps in enumerate(job.packets):
        suspect = number >= job.first_suspect
        frame = await _record(dut, sequencer, steps, handles if suspect else {})
        if suspect and sequencer.scoreboard.mismatches:
            finish_job(Probed(number, frame, await _record(dut, sequencer, job.measuring, handles)))
            return
        sequencer.scoreboard.mismatches.clear()
    finish_job(Probed(None, {}, {}))
