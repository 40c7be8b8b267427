"""Stimulus and predictors for the basis core."""
