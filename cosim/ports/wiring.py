"""The wiring of the wrapper around a design, stated once for Verilog and for VHDL."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ...model.axis import Stream
from ...model.errors import InputError

WRAPPER = "sagesync_wrapper"
IDENTIFIER = re.compile(r"[A-Za-z_][A-Za-z0-9_$]*")

Direction = Literal["input", "output", "inout"]
Parameter = bool | int | float | str
"""The value of a Verilog parameter or a VHDL generic."""


def check_identifier(what: str, name: object) -> None:
    if not isinstance(name, str) or not IDENTIFIER.fullmatch(name):
        raise InputError(f"{what} must be a plain Verilog identifier, not {name!r}")


def ports_of(streams: Sequence[Stream]) -> Iterator[tuple[str, bool, int]]:
    """Name, whether it is an input, and width of every port but the clock."""
    yield "rst", True, 1
    for stream in streams:
        for signal, width in {**stream.signals, "valid": 1}.items():
            yield stream.port(signal), stream.is_input, width
        yield stream.port("ready"), not stream.is_input, 1


class DesignPort(NamedTuple):
    """A port of the user's module, as its compiler reports it."""

    direction: Direction
    width: int
    """0 for a port that is no plain vector, such as an unpacked array or a ``real``."""
    lowest: int = 0
    """The number of its lowest bit."""


class Bits(NamedTuple):
    """Some bits of one of the wrapper's ports or nets, counted from 0."""

    net: str
    width: int = 1
    lsb: int = 0
    inverted: bool = False

    def __invert__(self) -> "Bits":
        return self._replace(inverted=not self.inverted)


class Assignment(NamedTuple):
    """``target`` takes ``value``, or 0 unless all ``conditions`` are 1.

    An inverted target takes the inverse of that.
    """

    target: Bits
    value: Bits | int
    conditions: tuple[Bits, ...] = ()
    clocked: bool = False


@dataclass
class Wiring:
    """What lies between the wrapper's ports and the design's."""

    clock: str
    """The design's clock port, if it has one, which is connected without a net in between."""
    inputs: dict[str, Bits] = field(default_factory=dict)
    outputs: dict[str, Bits] = field(default_factory=dict)
    """By the design's port, the whole net that it drives."""
    ties: Mapping[str, int] = field(default_factory=dict)
    nets: dict[str, int] = field(default_factory=dict)
    """The width of each net that is not a port of the wrapper."""
    assignments: list[Assignment] = field(default_factory=list)
