"""Pilots by name at any sample rate, resampled pilots, and the warnings about pilots."""
