"""The bit-accurate model of the basis core."""
