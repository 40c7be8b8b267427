"""Monte Carlo studies, word-length search, the papers' figures, and their reports."""

from .jobs import Chunk, Job
from .report import Report, read_report
from .runner import Runner

__all__ = ["Chunk", "Job", "Report", "Runner", "read_report"]
