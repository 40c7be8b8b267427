"""The OFDM core, as the studies see it."""
