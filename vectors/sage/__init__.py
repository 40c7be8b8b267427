"""The main core's stimulus and predictor."""
