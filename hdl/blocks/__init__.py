"""The main core's blocks behind plain ports, and their export."""
