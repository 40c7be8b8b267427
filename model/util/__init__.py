"""Files, documents, progress bars and checks on settings, for every package."""
