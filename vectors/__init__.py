"""Stimulus: golden vectors and readers of recordings."""
