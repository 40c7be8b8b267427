"""The main core."""
