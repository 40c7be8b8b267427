"""Stimulus: recordings, pilots and configurations read from files, and golden vectors."""

from .annotations import annotate
from .configs import CONFIG_PRESETS, load_config, save_config
from .readers import Levels, Recording, measure_levels, open_recording, read_pilots
from .results import save_estimate

__all__ = [
    "CONFIG_PRESETS",
    "Levels",
    "Recording",
    "annotate",
    "load_config",
    "measure_levels",
    "open_recording",
    "read_pilots",
    "save_config",
    "save_estimate",
]
