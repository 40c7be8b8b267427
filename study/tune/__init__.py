"""The search for the main core's shortest schedule that keeps its accuracy."""
