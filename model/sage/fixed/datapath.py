"""The quantisation points that the plain model's words pass through, and the trace of them."""

from collections.abc import Mapping
from typing import NamedTuple, TypeVar, cast

from ...arith.divider import round_quotient
from ...arith.multiplier import ComplexWord
from ...arith.quantiser import limit, round_word
from ...formats import Format
from ..config import Config

FLAGGED_POINTS = frozenset(
    ("sample", "weighted", "replica", "residual", "rotated", "product", "gain", "channel")
)
"""An overflow at one of these sets ``SATURATED``. At the others, limiting is part of the job."""

_Value = TypeVar("_Value", int, ComplexWord)


class TraceRecord(NamedTuple):
    """One named intermediate value. A position that does not apply to it is ``None``."""

    frame: int | None
    """Frames count from 0 since the model was made. Loading pilots belongs to no frame."""
    lane: int | None
    sweep: int | None
    link: int | None
    pass_number: int | None
    """Each pass of a link's update runs the NCO over the frame once. They count from 0."""
    name: str
    sample: int | None
    """The place in a vector of words."""
    words: tuple[int, ...]
    """One word, or a real and an imaginary word."""
    fraction: int
    """A word stands for ``word / 2**fraction``."""
    overflow: bool


class Points:
    """A configuration's formats, with what happened to the words that were brought to them.

    Arithmetic between its calls is exact.
    """

    def __init__(
        self, formats: Mapping[str, Format], trace: list[TraceRecord] | None = None
    ) -> None:
        self.formats, self.trace = formats, trace
        self.saturated = False
        """Whether a flagged point has overflowed."""
        self.ranges = {point: [0, 0, 0] for point in self.formats}
        """The range log: each point's peak before overflow, its overflows and its words."""
        self.frame: int | None = None
        self.lane: int | None = None
        self.locate()

    def locate(
        self, sweep: int | None = None, link: int | None = None, pass_number: int | None = None
    ) -> None:
        """Set the position within the frame that the next records carry."""
        self.sweep, self.link, self.pass_number = sweep, link, pass_number

    def next_pass(self) -> None:
        self.pass_number = (self.pass_number or 0) + 1

    def fraction(self, *points: str) -> int:
        """The fraction bits of a point, or of the exact product of several."""
        return sum(self.formats[point].fraction for point in points)

    def record(
        self,
        name: str,
        value: int | ComplexWord,
        fraction: int = 0,
        sample: int | None = None,
        overflow: bool = False,
    ) -> None:
        """Add a value to the trace, if one is kept."""
        if self.trace is not None:
            position = self.frame, self.lane, self.sweep, self.link, self.pass_number
            words = tuple(map(int, _parts(value)))
            self.trace.append(TraceRecord(*position, name, sample, words, fraction, overflow))

    def quantise(
        self, point: str, value: _Value, fraction: int, sample: int | None = None, name: str = ""
    ) -> _Value:
        """An exact value with ``fraction`` fraction bits, in the format of ``point``."""
        rounded = [round_word(word, fraction, self.formats[point]) for word in _parts(value)]
        return cast(_Value, self._limit(point, rounded, False, sample, name or point))

    def divide(
        self, point: str, numerator: _Value, denominator: int, fraction: int, name: str = ""
    ) -> _Value:
        """``numerator / denominator / 2**fraction``, in the format of ``point``."""
        target = self.formats[point]
        parts = [round_quotient(word, denominator, fraction, target) for word in _parts(numerator)]
        rounded, saturated = [word for word, _ in parts], any(flag for _, flag in parts)
        return cast(_Value, self._limit(point, rounded, saturated, None, name or point))

    def _limit(
        self, point: str, rounded: list[int], overflow: bool, sample: int | None, name: str
    ) -> int | ComplexWord:
        target, log = self.formats[point], self.ranges[point]
        words = [limit(word, target) for word in rounded]
        for before, after in zip(rounded, words, strict=True):
            log[:] = max(log[0], abs(before)), log[1] + (before != after), log[2] + 1
        overflow = overflow or words != rounded
        self.saturated |= overflow and point in FLAGGED_POINTS
        value = ComplexWord(*words) if len(words) == 2 else words[0]
        self.record(name, value, target.fraction, sample, overflow)
        return value


class Datapath(Points):
    """The points of the main core. Every block of its plain model takes one."""

    def __init__(self, config: Config, trace: list[TraceRecord] | None = None) -> None:
        super().__init__(config.formats, trace)
        self.config = config


def _parts(value: int | ComplexWord) -> tuple[int, ...]:
    return (value.re, value.im) if isinstance(value, ComplexWord) else (value,)
