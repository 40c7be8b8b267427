"""The model of ``../fixed``, compiled by numba and tested equal to it. Read that one first."""
