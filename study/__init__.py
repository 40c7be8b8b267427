"""Monte Carlo studies, word-length search, the papers' figures, and their reports."""

from .figures import PAPERS, reproduce
from .first_look import demo
from .monte_carlo import simulate
from .overview import plot_recording
from .report.report import Report, read_report
from .runner.jobs import Chunk, Job
from .runner.runner import Runner
from .verification_report import verification_report
from .wordlength.study import WordlengthResult, wordlength

__all__ = [
    "PAPERS",
    "Chunk",
    "Job",
    "Report",
    "Runner",
    "WordlengthResult",
    "demo",
    "plot_recording",
    "read_report",
    "reproduce",
    "simulate",
    "verification_report",
    "wordlength",
]
