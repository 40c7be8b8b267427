"""Bit-accurate arithmetic for both cores. A module has the name of its block in ``hdl/lib``."""
