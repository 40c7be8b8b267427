"""The Verilog under test, and the wrapper that gives it the documented port names."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from ...model.axis import Stream
from ...model.cores import AnyConfig
from ...model.errors import InputError
from ...model.util.files import PathLike
from ...model.util.settings import suggestion
from ...vectors.adapter import stimulus_of
from .faults import CompileError
from .states import StateRegister, state_registers
from .verilator import first_lines

DEFAULT_TOP = "sagesync_core"
WRAPPER = "sagesync_wrapper"
OWN_FILE = f"{DEFAULT_TOP}.v"
_IDENTIFIER = re.compile(r"[A-Za-z_][A-Za-z0-9_$]*")


def _check_identifier(what: str, name: str) -> None:
    if not _IDENTIFIER.fullmatch(name):
        raise InputError(f"{what} must be a plain Verilog identifier, not {name!r}")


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
            _check_identifier("a port's name", name)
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


def ports_of(streams: Sequence[Stream]) -> Iterator[tuple[str, bool, int]]:
    """Name, whether it is an input, and width of every port but the clock."""
    yield "rst", True, 1
    for stream in streams:
        for signal, width in {**stream.signals, "valid": 1}.items():
            yield stream.port(signal), stream.is_input, width
        yield stream.port("ready"), not stream.is_input, 1


@dataclass(frozen=True, eq=False)
class Design:
    """A module with these streams: sagesync's own ``verilog``, or else the user's ``files``."""

    streams: Sequence[Stream]
    verilog: str = field(default="", repr=False)
    files: Sequence[Path] = ()
    top: str = DEFAULT_TOP
    ports: PortMap = field(default_factory=PortMap)
    states: Sequence[StateRegister] = ()
    """Registers that the harness watches, to reset the design in each of their states."""
    optimise: str = "-O1"
    """The harness's C++ optimisation. ``-O0`` suits a design that is built for a few frames."""

    def __post_init__(self) -> None:
        _check_identifier("the top module", self.top)
        self.ports.check(self.streams)
        for path in self.files:
            if not Path(path).is_file():
                raise InputError(f"there is no Verilog file {path}")
        object.__setattr__(
            self, "files", tuple(dict.fromkeys(Path(p).absolute() for p in self.files))
        )

    def texts(self, *, for_harness: bool = False) -> dict[str, str]:
        """The Verilog that is not in ``files``, by file name."""
        wrapper = {f"{WRAPPER}.v": self._wrapper(for_harness)}
        return wrapper | ({OWN_FILE: self.verilog} if self.verilog else {})

    def _wrapper(self, for_harness: bool) -> str:
        """The wrapper's Verilog. For the harness it registers every input, and outputs the states.

        Verilator evaluates whatever depends on an unregistered input three times a cycle, and
        through ``rst`` that is the whole design. Its register has a clock of its own, so that
        a reset can catch a state that lasts one cycle.
        """
        header, body = ["input clk", *["input rst_strobe"] * for_harness], []
        connections = [f".{self.ports('clk')}(clk)"]
        for name, is_input, width in ports_of(self.streams):
            bits = f"[{width - 1}:0] " if width > 1 else ""
            header.append(f"{'input' if is_input else 'output'} {bits}{name}")
            net = name
            if is_input and for_harness:
                net = f"{name}_q"
                body.append(f"reg {bits}{net} = {int(name == 'rst')};")
                clock = "rst_strobe" if name == "rst" else "clk"
                body.append(f"always @(posedge {clock}) {net} <= {name};")
            if name == "rst" and self.ports.reset_active_low:
                net = f"!{net}"
            connections.append(f".{self.ports(name)}({net})")
        for index, register in enumerate(self.states if for_harness else ()):
            header.append(f"output [31:0] probe_{index}")
            path = "".join(f".\\{name} " for name in register.path)
            body.append(f"assign probe_{index} = 32'(dut{path});")
        connections += [
            f".{name}({max(value.bit_length(), 1)}'d{value})"
            for name, value in self.ports.ties.items()
        ]
        return "\n".join([
            # Whatever the files before this one left in force must not reach it.
            "`timescale 1ns / 1ps", "`default_nettype wire",
            f"module {WRAPPER}(", ",\n".join(header), ");", *body,
            f"{self.top} dut(", ",\n".join(connections), ");", "endmodule", "",
        ])  # fmt: skip

    def review(self, messages: str) -> None:
        """Raise if a compiler found fault with the wrapper: the module or its ports differ."""
        tied = "|".join(map(re.escape, self.ports.ties)) or "$^"
        faults = [
            found[1]
            for line in messages.splitlines()
            if (found := re.search(rf"{WRAPPER}\.v:[\d:]+ (?:error: |warning: )?(\S.*)", line))
            and re.search(
                r"(?i)not found|not a port|expects \d+ bits|find.* module|module type", line
            )
            and not ("expects" in line and re.search(rf"['(]({tied})[')]", line))
        ]
        if faults:
            raise CompileError(
                f"the design has no module {self.top} with this configuration's ports:\n"
                f"{first_lines(chr(10).join(faults))}\n"
                "Name the module with --top, and other port names with --port."
            )


def design_of(
    config: AnyConfig,
    rtl: Sequence[PathLike] = (),
    top: str = DEFAULT_TOP,
    ports: PortMap | None = None,
    *,
    watch_states: bool = False,
) -> Design:
    """The user's ``rtl`` as a core of this configuration, or without any, sagesync's own."""
    streams = stimulus_of(config).streams
    if isinstance(rtl, str | os.PathLike):
        rtl = [rtl]
    if rtl:
        return Design(streams, files=[*map(Path, rtl)], top=top, ports=ports or PortMap())
    if top != DEFAULT_TOP or ports not in (None, PortMap()):
        raise InputError("a top module or port names describe your own Verilog: give it with --rtl")
    from ...hdl import core_verilog
    from ...hdl.adapter import hardware_of

    states = state_registers(hardware_of(config).core()) if watch_states else ()
    return Design(streams, verilog=core_verilog(config), states=states)


@lru_cache(maxsize=8)
def own_design(config: AnyConfig) -> Design:
    """sagesync's own core. It is cached, since Amaranth takes seconds and engines ask often."""
    return design_of(config)
