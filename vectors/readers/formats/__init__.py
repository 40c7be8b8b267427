"""One reader for each file format. Each takes a ``Request`` and returns a ``Recording``."""
