"""Simulation of the emitted Verilog, formal checks and the link to a board."""

from typing import TYPE_CHECKING, Any

from .engines import ENGINES, run_engine, run_ofdm
from .recordings import estimate_recording
from .sim.design import PortMap
from .tb.own_tests import run_cocotb
from .tb.scoreboard import Scoreboard
from .verify.results import Verification
from .verify.verification import verify

if TYPE_CHECKING:
    from .tb.testbench import Bench, Driver, Monitor

__all__ = [
    "ENGINES",
    "Bench",
    "Driver",
    "Monitor",
    "PortMap",
    "Scoreboard",
    "Verification",
    "estimate_recording",
    "run_cocotb",
    "run_engine",
    "run_ofdm",
    "verify",
]


def __getattr__(name: str) -> Any:
    # These need cocotb, which is slow to import and of use only inside a simulator.
    if name in ("Bench", "Driver", "Monitor"):
        from .tb import testbench

        return getattr(testbench, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
