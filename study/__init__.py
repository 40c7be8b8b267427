"""Monte Carlo studies, word-length search, the papers' figures, and their reports."""

from .estimate_plot import plot_estimate
from .figures import PAPERS, reproduce
from .monte_carlo import demo, simulate
from .overview import plot_recording
from .report import Column, Curve, Figure, Panel, Report, Section, Table, read_report
from .runner.jobs import Chunk, Job
from .runner.runner import Runner
from .verification_report import verification_report
from .wordlength.study import WordlengthResult, wordlength

__all__ = [
    "PAPERS",
    "Chunk",
    "Column",
    "Curve",
    "Figure",
    "Job",
    "Panel",
    "Report",
    "Runner",
    "Section",
    "Table",
    "WordlengthResult",
    "demo",
    "plot_estimate",
    "plot_recording",
    "read_report",
    "reproduce",
    "simulate",
    "verification_report",
    "wordlength",
]
