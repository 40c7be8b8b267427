"""The port map, which says how a design's ports differ from the documented ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ...model.axis import Stream
from ...model.errors import InputError
from ...model.util.settings import suggestion
from .wiring import Bits, Wiring, check_identifier, ports_of


@dataclass(frozen=True)
class PortMap:
    """How a design's ports differ from the documented ones."""

    names: Mapping[str, str] = field(default_factory=dict)
    """The design's name for a port (``clk``, ``m_axis_tlast``) or a whole stream (``m_axis``)."""
    reset_active_low: bool = False
    ties: Mapping[str, int] = field(default_factory=dict)
    """Constants for inputs that the documented core does not have."""

    def __post_init__(self) -> None:
        for name in (*self.names.values(), *self.ties):
            check_identifier("a port's name", name)
        if any(value < 0 for value in self.ties.values()):
            raise InputError("a port is tied to a whole number, 0 or more")

    def __call__(self, port: str) -> str:
        """The design's name for a documented port."""
        stream, _, signal = port.rpartition("_")
        by_prefix = f"{self.names[stream]}_{signal}" if stream in self.names else port
        return self.names.get(port, by_prefix)

    def check(self, streams: Sequence[Stream]) -> None:
        """Refuse a name that these streams do not have."""
        known = ["clk", *(name for name, _, _ in ports_of(streams)), *(s.name for s in streams)]
        for name in self.names:
            if name not in known:
                raise InputError(
                    f"the core has no port or stream {name!r}; {suggestion(name, known)}"
                )


def renaming(ports: PortMap, streams: Sequence[Stream]) -> Wiring:
    """The wiring of a design that has all of these streams, perhaps under other names."""
    wiring = Wiring(ports("clk"), ties=ports.ties)
    for name, is_input, width in ports_of(streams):
        net = Bits(name, width, inverted=name == "rst" and ports.reset_active_low)
        (wiring.inputs if is_input else wiring.outputs)[ports(name)] = net
    return wiring
