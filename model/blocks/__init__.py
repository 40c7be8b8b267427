"""The main core's blocks, each on its own: its ports, and its arithmetic as a function."""
