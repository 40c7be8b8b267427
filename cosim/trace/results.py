"""What the look inside a failing design showed."""

from typing import NamedTuple


class Difference(NamedTuple):
    """Where a design first departs from the model. Sweeps, links and samples count from 0."""

    point: str
    """A quantisation point, or another name of the trace."""
    sweep: int | None
    """``None`` for the input, the output, and the measuring of the pilots."""
    link: int | None
    sample: int | None
    signal: str
    """The Verilog signal that holds it, below the lane."""
    expected: tuple[int, ...]
    actual: tuple[int, ...] | None
    """``None`` if a bit is X or Z."""

    def __str__(self) -> str:
        places = {"sweep": self.sweep, "link": self.link, "sample": self.sample}
        where = ", ".join(f"{key} {value}" for key, value in places.items() if value is not None)
        expected, actual = (
            "X or Z" if not words else words[0] if len(words) == 1 else words
            for words in (self.expected, self.actual)
        )
        return f"`{self.point}`, {where}: {self.signal} is {actual}, and the model has {expected}"


class Diagnosis(NamedTuple):
    """The finding in a sentence, and the difference if there is one."""

    text: str
    difference: Difference | None = None
