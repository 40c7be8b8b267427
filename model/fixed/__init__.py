"""The bit-accurate model."""
