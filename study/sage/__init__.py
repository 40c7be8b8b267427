"""The main core, as the studies see it."""
