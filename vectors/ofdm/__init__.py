"""The OFDM core's stimulus and predictor."""
