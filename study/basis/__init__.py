"""The basis core in the studies."""
