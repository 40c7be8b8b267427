"""Bit-accurate arithmetic for both cores, in plain Python integers.

A module has the name of its block in ``hdl/lib``. ``fast`` holds the same arithmetic for numba.
"""
