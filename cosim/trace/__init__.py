"""Finds where inside a design with the core's own names a wrong word first appears."""
