"""Simulation of the emitted Verilog, formal checks and the link to a board."""

from .engines import ENGINES, run_engine

__all__ = ["ENGINES", "run_engine"]
