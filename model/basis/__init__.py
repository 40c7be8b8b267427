"""The basis core, in which each link is several waveforms with one offset, at its own delay."""
