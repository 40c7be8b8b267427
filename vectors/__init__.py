"""Stimulus: recordings, pilots and configurations read from files, and golden vectors."""

from .configs import CONFIG_PRESETS, load_config, save_config
from .readers import Recording, open_recording, read_pilots

__all__ = [
    "CONFIG_PRESETS",
    "Recording",
    "load_config",
    "open_recording",
    "read_pilots",
    "save_config",
]
