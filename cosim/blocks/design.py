"""A block under test, wired so that a cycle's inputs are one word and its outputs another."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ...model.axis import Stream
from ...model.blocks.ports import BlockPorts
from ...model.errors import InputError
from ...model.util.settings import suggestion
from ..ports.port_map import PortMap
from ..ports.wiring import Assignment, Bits, DesignPort, Wiring, check_identifier
from ..sim.design import Design
from ..sim.faults import CompileError
from ..sim.ghdl import entity_ports
from ..sim.sources import Sources
from ..sim.verilator import module_ports

GIVEN, SEEN = "s_block_tdata", "m_block_tdata"
"""The wrapper's two words. The second is what the block showed at the last rising edge."""


class Pins(NamedTuple):
    """Where each of the block's ports lies in those two words, by its documented name."""

    inputs: dict[str, Bits]
    outputs: dict[str, Bits]


@dataclass(frozen=True, eq=False)
class BlockDesign(Design):
    """A ``Design`` that is one block."""

    pins: Pins = field(kw_only=True)
    wiring: Wiring = field(kw_only=True)

    @cached_property
    def _wiring(self) -> Wiring:
        return self.wiring


def documented_ports(block: BlockPorts) -> dict[str, DesignPort]:
    inputs = {**dict.fromkeys(("clk", "rst", *block.strobes), 1)}
    inputs |= {port.name: port.width for port in block.inputs}
    outputs = {"out_valid": 1, **{port.name: port.width for port in block.outputs}}
    return {name: DesignPort("input", width) for name, width in inputs.items()} | {
        name: DesignPort("output", width) for name, width in outputs.items()
    }


def own_block(verilog: str, top: str, ports: Mapping[str, DesignPort]) -> BlockDesign:
    """sagesync's own ``verilog``, with all of its ``ports`` in the two words."""
    return _wired(ports, PortMap(), top, verilog=verilog)


def block_design(
    block: BlockPorts, sources: Sources, top: str | None, names: PortMap
) -> BlockDesign:
    """The user's block, or without any ``sources``, sagesync's own."""
    wanted = documented_ports(block)
    if not sources.files:
        if top not in (None, block.top) or names != PortMap():
            raise InputError("a top module or port names describe your own RTL: give it with --rtl")
        from ...hdl.blocks.export import block_verilog

        return own_block(block_verilog(block), block.top, wanted)
    if names.interface:
        raise InputError("a port map with [samples] describes a whole estimator, and not a block")
    known = [*wanted, *(each.name for each in (*block.operands, *block.results))]
    if unknown := [name for name in names.names if name not in known]:
        cure = suggestion(unknown[0], dict.fromkeys(known))
        raise InputError(f"the block {block.name} has no port {unknown[0]!r}; {cure}")
    top = top or _only_module(sources) or block.top
    check_identifier("the top module", top)
    found = (entity_ports if sources.is_vhdl else module_ports)(sources, top)
    present = {name: found[names(name)] for name in wanted if names(name) in found}
    faults = _faults(block, present, names)
    fold = str.lower if sources.is_vhdl else str
    driven = {fold(name) for name in (*map(names, present), *names.ties)}
    faults += [
        f"nothing drives its input {name}"
        for name, port in found.items()
        if port.direction == "input" and name not in driven
    ]
    faults += [f"it has no input {name} to tie" for name in names.ties if name not in found]
    if faults:
        raise CompileError(
            "\n".join([f"{top} does not fit the block {block.name}:", *faults])
            + "\nRename a port with --port OURS=YOURS, and hold an input with --tie PORT=VALUE."
        )
    return _wired(present, names, top, sources=sources)


def _only_module(sources: Sources) -> str | None:
    text = "\n".join(path.read_text(errors="replace") for path in sources.paths)
    modules = re.findall(r"(?im)^\s*(?:module\s+(\w+)|entity\s+(\w+)\s+is)", text)
    return "".join(modules[0]) if len(modules) == 1 else None


def _faults(block: BlockPorts, present: Mapping[str, DesignPort], names: PortMap) -> list[str]:
    flags = [port.name for port in block.outputs if port.kind == "flag"]
    optional = {"clk", "rst", "in_last", "out_valid", *flags}
    optional |= set() if "out_valid" in present else {"in_valid"}
    faults = []
    for name, wanted in documented_ports(block).items():
        port, theirs = present.get(name), names(name)
        if port is None:
            if name not in optional or theirs != name:
                faults.append(f"it has no {wanted.direction} {theirs}")
        elif port.direction != wanted.direction:
            faults.append(f"{theirs} must be an {wanted.direction}")
        elif port.width < wanted.width or (wanted.width == 1 < port.width):
            faults.append(f"{theirs} has {port.width} bits, and needs {wanted.width}")
    return faults


def _wired(
    ports: Mapping[str, DesignPort],
    names: PortMap,
    top: str,
    verilog: str = "",
    sources: Sources | None = None,
) -> BlockDesign:
    pins, wiring = Pins({}, {}), Wiring(names("clk") if "clk" in ports else "", ties=names.ties)
    given = seen = 0
    for name, port in ports.items():
        if port.direction == "output":
            pins.outputs[name], net = Bits("sampled", port.width, seen), f"result_{name}"
            wiring.nets[net], wiring.outputs[names(name)] = port.width, Bits(net, port.width)
            sample = Assignment(pins.outputs[name], Bits(net, port.width), clocked=True)
            wiring.assignments.append(sample)
            seen += port.width
        elif name != "clk":
            pins.inputs[name] = Bits(GIVEN, port.width, given)
            inverted = name == "rst" and names.reset_active_low
            wiring.inputs[names(name)] = pins.inputs[name]._replace(inverted=inverted)
            given += port.width
    wiring.nets["sampled"] = seen
    wiring.assignments.append(Assignment(Bits(SEEN, seen), Bits("sampled", seen)))
    streams = (Stream("s_block", True, {"data": given}), Stream("m_block", False, {"data": seen}))
    return BlockDesign(
        streams, verilog, sources or Sources(), top, PortMap(ties=names.ties),
        pins=pins, wiring=wiring,
    )  # fmt: skip
