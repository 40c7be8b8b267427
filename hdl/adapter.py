"""What the export, the board design and the flow need to know about a core."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol

from ..model import Status
from ..model.axis import Beat, Stream
from ..model.cores import AnyConfig, adapter_class

if TYPE_CHECKING:
    from amaranth.lib.wiring import Component


class Golden(NamedTuple):
    """A self-test: a short stimulus for a core just out of reset, and the model's answer."""

    stimulus: Sequence[Beat]
    expected: Sequence[Beat]
    """Only the order within each stream matters."""


@dataclass(frozen=True)
class Description:
    """The facts behind a core's datasheet and C header. Text is Markdown."""

    summary: str
    streams: Sequence[Stream]
    """The word of one of them has the field ``offset``, in cycles per sample."""
    flags: Mapping[Status, str]
    """The meaning of each status flag that this core can set."""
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
    """One configuration of one core, as hardware."""

    def core(self) -> "Component":
        """A new component. Its members are streams with struct payloads and back-pressure."""
        ...

    def describe(self) -> Description: ...

    def golden(self) -> Golden:
        """The board's self-test. Its stimulus is stored in block RAM."""
        ...

    def timeout(self) -> int:
        """The cycles without a transfer that mean a hang."""
        ...

    def advice(self, shortage: str) -> str:
        """What to change when ``lut4``, ``ff``, ``dsp``, ``bram`` or ``timing`` is short."""
        ...


def hardware_of(config: AnyConfig) -> Hardware:
    """The adapter for the core that ``config`` describes."""
    return adapter_class("hdl", "Hardware", config)(config)
