"""The word-length study. Its public names are exported by ``sagesync.study``."""
