"""The cocotb tests that `verify` runs: one for each sequence in the job that it left on disk."""

import os
import pickle
import time
from pathlib import Path
from typing import Any

import cocotb

from ...model.util.files import write_atomic
from ..sim.faults import StreamError
from ..tb.agents import now
from ..tb.jobs import heartbeat
from ..tb.testbench import Sequencer
from .sequencers import SequenceResult

_FOLDER = Path(os.environ["SAGESYNC_JOB"])
_JOB = pickle.loads((_FOLDER / "job.pickle").read_bytes())
_faulted = False


@cocotb.test()
@cocotb.parametrize(number=range(len(_JOB["sequences"])))
async def sequence(dut: Any, number: int) -> None:
    global _faulted
    if _faulted:
        return
    started, fault = time.perf_counter(), "the simulation ended early"
    cocotb.start_soon(heartbeat(_JOB["frozen_seconds"]))
    sequencer = Sequencer(dut, _JOB["stimulus"], exact=_JOB["exact"], patience=_JOB["timeout"])
    try:
        for step in _JOB["sequences"][number]:
            await sequencer.play(step)
        fault = None
    except StreamError as error:
        fault = str(error)
        raise
    finally:
        # A monitor's fault arrives here as a cancellation.
        fault = next((str(m.fault) for m in sequencer.monitors.values() if m.fault), fault)
        _faulted = fault is not None
        seconds = time.perf_counter() - started
        outcome = SequenceResult(sequencer.scoreboard, sequencer.take(), fault, now(), seconds)
        write_atomic(_FOLDER / f"result-{number}.pickle", pickle.dumps(outcome))
    sequencer.scoreboard.check()
