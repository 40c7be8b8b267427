"""The main core's engines."""
