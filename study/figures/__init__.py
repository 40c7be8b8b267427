"""The figures of the five papers, and their claims set beside what is measured here."""

from .assemble import PAPERS, reproduce

__all__ = ["PAPERS", "reproduce"]
