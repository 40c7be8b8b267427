"""Monte Carlo studies, word-length search and paper figures."""
