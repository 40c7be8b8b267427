"""What the probing test is asked to do, and what it brings back."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...model.sage.config import Config
from ...vectors.sequence import Step

GO, SOURCE = "control.go", "control.source"
"""The signals that mark a pass's first cycle, and say what it reads."""

Recording = Mapping[str, Sequence[str]]
"""By signal, its bits in each cycle."""


class Probe(NamedTuple):
    """Play ``packets`` one at a time until a result differs, and then have the pilots measured."""

    config: Config
    timeout: int
    packets: Sequence[Sequence[Step]]
    first_suspect: int
    """No earlier packet is recorded, since recording is slow."""
    measuring: Sequence[Step]
    lane: int
    signals: Sequence[str]


class Probed(NamedTuple):
    """The recordings. They lack the signals that the design does not have."""

    packet: int | None
    """The first whose result differed."""
    frame: Recording
    measuring: Recording
