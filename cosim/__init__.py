"""Simulation of the emitted Verilog, formal checks and the link to a board."""
