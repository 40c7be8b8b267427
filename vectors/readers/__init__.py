"""Recordings and pilots, in the formats that radios, MATLAB and spreadsheets write."""

from ...model.finder.result import Found
from .opening import open_recording, read_pilots
from .recording import Levels, Recording, measure_levels

__all__ = ["Found", "Levels", "Recording", "measure_levels", "open_recording", "read_pilots"]
