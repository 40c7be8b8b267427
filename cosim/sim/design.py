"""The design under test, and the wrapper that gives it the documented port names."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from ...model.axis import Stream
from ...model.cores import AnyConfig
from ...model.errors import InputError
from ...model.util.files import PathLike
from ...vectors.adapter import stimulus_of
from ..ports.interface import Interface
from ..ports.layout import Layout, lay_out
from ..ports.port_map import PortMap, renaming
from ..ports.verilog import verilog_wrapper
from ..ports.vhdl import vhdl_wrapper
from ..ports.wiring import WRAPPER, DesignPort, Wiring, check_identifier
from .faults import CompileError
from .ghdl import entity_ports
from .sources import Sources, as_sources
from .states import StateRegister, state_registers
from .verilator import first_lines, module_ports

DEFAULT_TOP = "sagesync_core"
OWN_FILE = f"{DEFAULT_TOP}.v"


@dataclass(frozen=True, eq=False)
class Design:
    """A module with these streams: sagesync's own ``verilog``, or else the user's ``sources``."""

    streams: Sequence[Stream]
    verilog: str = field(default="", repr=False)
    sources: Sources = field(default_factory=Sources)
    top: str = DEFAULT_TOP
    ports: PortMap = field(default_factory=PortMap)
    states: Sequence[StateRegister] = ()
    """Registers that the harness watches, to reset the design in each of their states."""
    optimise: str = "-O1"
    """The harness's C++ optimisation. ``-O0`` suits a design that is built for a few frames."""
    layout: Layout | None = None
    """The source of ``streams``, for an estimator with ports of its own."""

    def __post_init__(self) -> None:
        check_identifier("the top module", self.top)
        if not self.layout:
            self.ports.check(self.streams)

    @cached_property
    def _wiring(self) -> Wiring:
        return self.layout.wiring if self.layout else renaming(self.ports, self.streams)

    def texts(self, *, for_harness: bool = False) -> dict[str, str]:
        """The HDL that is not in ``sources``, by file name."""
        wrapped = (self.streams, self._wiring, self.top, self.sources.parameters)
        if self.sources.is_vhdl:
            ports = entity_ports(self.sources, self.top)
            self._review_entity(ports)
            return {f"{WRAPPER}.vhd": vhdl_wrapper(*wrapped, ports)}
        probes = [register.path for register in self.states]
        wrapper = verilog_wrapper(*wrapped, for_harness=for_harness, probes=probes)
        return {f"{WRAPPER}.v": wrapper} | ({OWN_FILE: self.verilog} if self.verilog else {})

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
        if unknown := [each for each in faults if each.lower().startswith("parameter")]:
            raise CompileError(
                "\n".join([f"{self.top} lacks a parameter that was given:", *unknown])
            )
        self._refuse(faults)

    def _review_entity(self, ports: Mapping[str, DesignPort]) -> None:
        wiring, faults = self._wiring, []
        needed = {port: net.width for port, net in (wiring.inputs | wiring.outputs).items()}
        for port in filter(None, (wiring.clock, *needed, *wiring.ties)):
            if port not in ports:
                faults.append(f"port {port} not found")
            elif (width := ports[port].width) != needed.get(port, width):
                faults.append(f"port {port} has {width} bits, and needs {needed[port]}")
        self._refuse(faults)

    def _refuse(self, faults: Sequence[str]) -> None:
        if faults:
            raise CompileError(
                f"the design has no module {self.top} with this configuration's ports:\n"
                f"{first_lines(chr(10).join(faults))}\n"
                "Name the module with --top, and other port names with --port. An estimator with "
                "ports of its own needs a --port-map."
            )


def mapped_design(sources: Sources, top: str, ports: PortMap, interface: Interface) -> Design:
    """The user's estimator, with the two streams that its port map yields."""
    if not sources.files:
        raise InputError("a port map describes your own design: give it with --rtl")
    check_identifier("the top module", top)
    found = (entity_ports if sources.is_vhdl else module_ports)(sources, top)
    try:
        layout = lay_out(interface, ports.ties, top, found)
    except InputError as error:
        raise InputError(f"{ports.file}: {error}") from error
    streams = (layout.samples, layout.results)
    return Design(streams, sources=sources, top=top, ports=ports, layout=layout)


def design_of(
    config: AnyConfig,
    rtl: Sources | Sequence[PathLike] = (),
    top: str = DEFAULT_TOP,
    ports: PortMap | None = None,
    *,
    watch_states: bool = False,
) -> Design:
    """The user's ``rtl`` as a core of this configuration, or without any, sagesync's own."""
    streams, sources = stimulus_of(config).streams, as_sources(rtl)
    if sources.files:
        return Design(streams, sources=sources, top=top, ports=ports or PortMap())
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
