"""Bit-accurate arithmetic for all cores, in plain Python integers.

A module has the name of its block in ``hdl/lib``. ``fast`` holds the same arithmetic for numba.
"""
