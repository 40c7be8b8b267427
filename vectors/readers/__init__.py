"""Recordings and pilots, in the formats that radios, MATLAB and spreadsheets write."""

from .opening import open_recording, read_pilots
from .recording import Recording

__all__ = ["Recording", "open_recording", "read_pilots"]
