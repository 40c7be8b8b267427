"""The port map, which says how a design's ports differ from the documented ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from ...model.axis import Stream
from ...model.errors import InputError
from ...model.util.files import PathLike
from ...model.util.settings import check_integer, check_keys, suggestion
from ...vectors.configs import read_toml
from .interface import Interface, Pin
from .wiring import Bits, Wiring, check_identifier, ports_of

VERSION = 1
_KEYS = ("version", "clock", "reset", "samples", "results", "rename", "tie")


@dataclass(frozen=True)
class PortMap:
    """How a design's ports differ from the documented ones."""

    names: Mapping[str, str] = field(default_factory=dict)
    """The design's name for a port (``clk``, ``m_axis_tlast``) or a whole stream (``m_axis``)."""
    reset_active_low: bool = False
    ties: Mapping[str, int] = field(default_factory=dict)
    """Constants for inputs that the documented core does not have."""
    interface: Interface | None = None
    """The ports of an estimator that has none of the documented streams. :meth:`load` sets it."""
    file: Path | None = field(default=None, compare=False)
    """The file that the map was read from."""

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """The port map in a TOML file."""
        table = read_toml(Path(path))
        try:
            return cls._from_dict(table, Path(path).absolute())
        except InputError as error:
            raise InputError(f"{path}: {error}") from error

    @classmethod
    def _from_dict(cls, table: Mapping[str, Any], file: Path) -> Self:
        if "version" not in table:
            raise InputError(f"a port map begins with version = {VERSION}")
        if check_integer("version", table["version"], 1, 1 << 30) != VERSION:
            raise InputError(f"version {table['version']} needs a newer sagesync")
        check_keys(table, _KEYS, "the port map")
        names, ties = (table.get(key, {}) for key in ("rename", "tie"))
        if not (isinstance(names, Mapping) and isinstance(ties, Mapping)):
            raise InputError("rename and tie must be tables, with a line for each port")
        ties = {name: check_integer(f"tie.{name}", n, 0, (1 << 63) - 1) for name, n in ties.items()}
        clock = Pin.parse("clock", table.get("clock", "clk"))
        reset = Pin.parse("reset", table["reset"]) if "reset" in table else None
        if clock.bits or clock.inverted or (reset and reset.bits):
            raise InputError("the clock and the reset are whole ports, and only a reset takes a !")
        if not table.keys() & {"samples", "results"}:
            own = {"clk": clock.port} | ({"rst": reset.port} if reset else {})
            return cls({**own, **names}, bool(reset and reset.inverted), ties, file=file)
        if names:
            raise InputError(
                "rename is for a design with all the core's streams, without [samples]"
            )
        return cls(ties=ties, interface=Interface.from_dict(table, clock, reset), file=file)

    def flags(self) -> list[str]:
        """The options of ``sagesync verify`` that give this map."""
        pairs = [("--port-map", str(self.file))] if self.interface else []
        pairs += [("--port", f"{ours}={theirs}") for ours, theirs in self.names.items()]
        pairs += [("--tie", f"{name}={value}") for name, value in self.ties.items()]
        return [word for pair in pairs for word in pair] + [
            "--reset-active-low"
        ] * self.reset_active_low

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
        if self.interface:
            raise InputError("only `verify` takes a port map with [samples] and [results]")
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
