"""Simulation of the emitted Verilog, formal checks and the link to a board."""

from typing import TYPE_CHECKING, Any

from .blocks.results import BlockVerification
from .blocks.verification import verify_block
from .bursts import Reception, estimate_bursts, run_receiver
from .engines import ENGINES, run_engine, run_ofdm
from .ports.port_map import PortMap
from .recordings import estimate_recording
from .sim.line_coverage import LineCoverage, Missed
from .sim.sources import Sources
from .tb.own_tests import run_cocotb
from .tb.scoreboard import Mismatch, Scoreboard
from .verify.results import Check, CoverPoint, Verification
from .verify.verification import verify

if TYPE_CHECKING:
    from .tb.testbench import Bench, Driver, Monitor

__all__ = [
    "ENGINES",
    "Bench",
    "BlockVerification",
    "Check",
    "CoverPoint",
    "Driver",
    "LineCoverage",
    "Mismatch",
    "Missed",
    "Monitor",
    "PortMap",
    "Reception",
    "Scoreboard",
    "Sources",
    "Verification",
    "estimate_bursts",
    "estimate_recording",
    "run_cocotb",
    "run_engine",
    "run_ofdm",
    "run_receiver",
    "verify",
    "verify_block",
]


def __getattr__(name: str) -> Any:
    # These need cocotb, which is slow to import and of use only inside a simulator.
    if name in ("Bench", "Driver", "Monitor"):
        from .tb import testbench

        return getattr(testbench, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
