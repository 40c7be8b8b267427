"""The main core's estimator: its configuration, float reference and bit-accurate model."""
