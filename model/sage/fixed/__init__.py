"""The main core's bit-accurate model. A module has the name of its block in ``hdl/sage``."""
