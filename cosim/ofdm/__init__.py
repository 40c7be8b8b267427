"""The OFDM core's engines."""
