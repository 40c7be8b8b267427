"""The compiled passes of the bit-accurate model."""
