"""Stimulus: recordings, pilots and configurations read from files, and golden vectors."""

from ..model.axis import BitField, Stream, Transfers, Word
from ..model.cores import CONFIG_PRESETS
from .adapter import streams_of
from .blocks.files import read_block_vectors, write_block_vectors
from .configs import load_config, save_config
from .generator import write_vectors
from .pilots import load_pilots
from .readers import Found, Levels, Recording, measure_levels, open_recording, read_pilots
from .residual import residual_of
from .sequence import Expect, Idle, Offer, Pace, Reset, Seek, Step, Wait
from .trace.files import write_trace
from .vector_set import VectorSet, read_vectors
from .writers.annotations import annotate
from .writers.residual import save_residual
from .writers.results import save_estimate
from .writers.samples import recording_writer

__all__ = [
    "CONFIG_PRESETS",
    "BitField",
    "Expect",
    "Found",
    "Idle",
    "Levels",
    "Offer",
    "Pace",
    "Recording",
    "Reset",
    "Seek",
    "Step",
    "Stream",
    "Transfers",
    "VectorSet",
    "Wait",
    "Word",
    "annotate",
    "load_config",
    "load_pilots",
    "measure_levels",
    "open_recording",
    "read_block_vectors",
    "read_pilots",
    "read_vectors",
    "recording_writer",
    "residual_of",
    "save_config",
    "save_estimate",
    "save_residual",
    "streams_of",
    "write_block_vectors",
    "write_trace",
    "write_vectors",
]
