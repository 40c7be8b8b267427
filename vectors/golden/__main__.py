"""``python -m sagesync.vectors.golden`` rewrites the golden sets after a change to a model."""

from . import write_golden

print(*write_golden(), sep="\n")
