"""What the export, the board design and the flow need to know about a core."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple, Protocol

from ..model import Status
from ..model.cores import AnyConfig, adapter_class

if TYPE_CHECKING:
    from amaranth.lib.wiring import Component


class Beat(NamedTuple):
    """One transfer on a stream of the core. A field left out of ``fields`` is zero."""

    stream: str
    fields: Mapping[str, int]


class Golden(NamedTuple):
    """A short stimulus for a core just out of reset, and all that the model answers to it."""

    stimulus: Sequence[Beat]
    expected: Sequence[Beat]
    """Only the order within each stream matters."""


@dataclass(frozen=True)
class Field:
    """Bits of a word, which stand for ``value / 2**fraction``."""

    name: str
    width: int
    meaning: str
    signed: bool = False
    fraction: int = 0


def iq_fields(fraction: int) -> list[Field]:
    """The two halves of a 32-bit complex word."""
    return [
        Field("i", 16, "in phase", True, fraction),
        Field("q", 16, "quadrature", True, fraction),
    ]


@dataclass(frozen=True)
class Word:
    """The layout of a stream's ``tdata``, or of one lane of it: first field in the lowest bits."""

    name: str
    port: str
    fields: Sequence[Field]
    note: str = ""

    def placed(self) -> list[tuple[int, Field]]:
        """Each field with the position of its lowest bit."""
        lowest = accumulate((field.width for field in self.fields), initial=0)
        return list(zip(lowest, self.fields, strict=False))


@dataclass(frozen=True)
class Description:
    """The facts behind a core's datasheet and C header. Text is Markdown."""

    summary: str
    ports: Mapping[str, str]
    """The meaning of each port that is not ``clk``, ``rst``, a ``tvalid`` or a ``tready``."""
    flags: Mapping[Status, str]
    """The meaning of each status flag that this core can set."""
    words: Sequence[Word]
    """Some word has the field ``offset``, in cycles per sample."""
    points: Mapping[str, str]
    """The meaning of each quantisation point."""
    offset_range: float
    offset_step: float
    constants: Mapping[str, int]
    """Become ``#define SAGESYNC_<NAME>``."""
    settings: Mapping[str, object]
    cycles: Mapping[str, int]
    """Latencies and intervals, by what they measure."""
    notes: Sequence[str] = ()
    """Paragraphs on how to drive the core."""


class Hardware(Protocol):
    """One configuration of one core."""

    def core(self) -> "Component":
        """A new component. Its members are streams with struct payloads and back-pressure."""
        ...

    def describe(self) -> Description: ...

    def golden(self) -> Golden:
        """What the board's self-test plays. Its stimulus is stored in block RAM."""
        ...

    def patience(self) -> int:
        """The most cycles for which a core with work to do can leave all its streams still."""
        ...

    def advice(self, shortage: str) -> str:
        """What to change when ``lut4``, ``ff``, ``dsp``, ``bram`` or ``timing`` is short."""
        ...


def hardware_of(config: AnyConfig) -> Hardware:
    """The adapter for the core that ``config`` describes."""
    return adapter_class("hdl", "Hardware", config)(config)
