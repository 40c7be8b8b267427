"""Stimulus: recordings, pilots and configurations read from files, and golden vectors."""

from ..model.cores import CONFIG_PRESETS
from .adapter import streams_of
from .blocks.files import read_block_vectors, write_block_vectors
from .configs import load_config, save_config
from .generator import write_vectors
from .pilots import load_pilots
from .readers import Levels, Recording, measure_levels, open_recording, read_pilots
from .residual import residual_of
from .vector_set import VectorSet, read_vectors
from .writers.annotations import annotate
from .writers.residual import save_residual
from .writers.results import save_estimate
from .writers.samples import recording_writer

__all__ = [
    "CONFIG_PRESETS",
    "Levels",
    "Recording",
    "VectorSet",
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
    "write_vectors",
]
