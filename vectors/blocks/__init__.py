"""Stimulus and expected words for one block of the main core."""
