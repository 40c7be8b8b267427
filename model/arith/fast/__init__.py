"""The arithmetic of the folder above, compiled by numba and tested equal to it."""
