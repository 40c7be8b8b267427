"""Estimates, annotations and samples, written to files."""
