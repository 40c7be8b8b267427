"""The main core's estimator: its configuration, float reference and bit-accurate model.

CFO, or just offset, is the carrier frequency offset, and CRB the Cramér-Rao bound.
"""
