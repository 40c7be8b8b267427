"""The regression behind ``sagesync verify``."""
