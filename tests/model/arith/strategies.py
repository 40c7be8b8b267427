"""Hypothesis strategies for words and formats."""

from hypothesis import strategies as st

from sagesync.model import Format
from sagesync.model.formats import OVERFLOWS, ROUNDINGS


def words(width):
    low, high = -(1 << width - 1), (1 << width - 1) - 1
    return st.sampled_from([low, low + 1, -1, 0, high]) | st.integers(low, high)


def formats(overflows=OVERFLOWS):
    return st.builds(
        Format,
        width=st.integers(2, 20),
        fraction=st.integers(0, 16),
        rounding=st.sampled_from(ROUNDINGS),
        overflow=st.sampled_from(overflows),
    )
