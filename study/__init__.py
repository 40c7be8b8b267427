"""Monte Carlo studies, searches for schedules and word lengths, and the papers' figures."""

from .estimate_plot import plot_estimate
from .figures import PAPERS, reproduce
from .monte_carlo import demo, simulate
from .overview import plot_recording
from .report import Column, Curve, Figure, Panel, Report, Section, Table, read_report
from .runner.jobs import Chunk, Job
from .runner.runner import Runner
from .tune.study import TuneResult, tune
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
    "TuneResult",
    "WordlengthResult",
    "demo",
    "plot_estimate",
    "plot_recording",
    "read_report",
    "reproduce",
    "simulate",
    "tune",
    "verification_report",
    "wordlength",
]
