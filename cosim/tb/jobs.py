"""Hands a job to a cocotb test in the simulator's process, and takes its answer back."""

import faulthandler
import os
import pickle
from pathlib import Path
from typing import Any

from ...model.util.files import write_atomic
from ..sim.faults import StreamError
from ..sim.simulator import Simulator

FROZEN_SECONDS = 120
"""A simulator whose time stands still for so long is ended."""
_HEARTBEAT_CYCLES = 500
_FOLDER, _JOB, _ANSWER = "SAGESYNC_JOB", "job.pickle", "answer.pickle"


def job_environment(simulator: Simulator) -> dict[str, str]:
    # Unless told, cocotb has pytest rewrite the assertions of every module, which takes seconds.
    return {_FOLDER: str(simulator.folder), "COCOTB_REWRITE_ASSERTION_FILES": ""}


def run_job(simulator: Simulator, module: str, job: object) -> Any:
    """What the test in ``module`` gave to :func:`finish_job`."""
    answer = simulator.folder / _ANSWER
    answer.unlink(missing_ok=True)
    write_atomic(simulator.folder / _JOB, pickle.dumps(job))
    simulator.run(module, environment=job_environment(simulator))
    if not answer.exists():
        raise StreamError(cause_of_death(simulator, FROZEN_SECONDS))
    return pickle.loads(answer.read_bytes())


def cause_of_death(simulator: Simulator, frozen_seconds: float) -> str:
    if "Timeout (" in simulator.log_tail(200):
        return f"hang: simulated time stood still for {frozen_seconds} s, as in a zero-delay loop"
    return f"the simulator stopped:\n{simulator.log_tail()}"


async def heartbeat(frozen_seconds: float) -> None:
    """End the simulator if its time stops, as in a zero-delay loop. No trigger would fire then."""
    from cocotb.triggers import Timer

    from .agents import PERIOD_NS

    while True:
        faulthandler.dump_traceback_later(frozen_seconds, exit=True)
        await Timer(_HEARTBEAT_CYCLES * PERIOD_NS, "ns")


def start_job() -> Any:
    """Inside the simulator: the job that :func:`run_job` was given."""
    import cocotb

    cocotb.start_soon(heartbeat(FROZEN_SECONDS))
    return pickle.loads((Path(os.environ[_FOLDER]) / _JOB).read_bytes())


def finish_job(answer: object) -> None:
    write_atomic(Path(os.environ[_FOLDER]) / _ANSWER, pickle.dumps(answer))
