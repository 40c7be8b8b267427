"""Seeded jobs, run on any workers and resumed from a checkpoint."""
