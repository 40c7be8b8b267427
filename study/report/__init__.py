"""A study's results, as data and as files."""

from .content import Column, Curve, Figure, Panel, Section, Table
from .report import Report, read_report

__all__ = ["Column", "Curve", "Figure", "Panel", "Report", "Section", "Table", "read_report"]
