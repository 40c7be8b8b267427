"""The wrapper in Verilog."""

from collections.abc import Mapping, Sequence

from ...model.axis import Stream
from .wiring import WRAPPER, Assignment, Bits, Parameter, Wiring, ports_of


def literal(value: Parameter) -> str:
    """A parameter's value as Verilog."""
    if isinstance(value, str):
        return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'
    if isinstance(value, float):
        return repr(value)
    # A number without a size has only 32 bits.
    bits = value.bit_length() + 1
    return str(int(value)) if bits <= 32 else f"{bits}'sh{value % (1 << bits):x}"


def verilog_wrapper(
    streams: Sequence[Stream],
    wiring: Wiring,
    top: str,
    parameters: Mapping[str, Parameter],
    *,
    for_harness: bool = False,
    probes: Sequence[Sequence[str]] = (),
) -> str:
    """The wrapper's text. For the harness it registers every input, and outputs the ``probes``.

    Verilator evaluates whatever depends on an unregistered input three times a cycle, and
    through ``rst`` that is the whole design. Its register has a clock of its own, so that
    a reset can catch a state that lasts one cycle.
    """
    header, body = ["input clk", *["input rst_strobe"] * for_harness], []
    widths, registered = dict(wiring.nets), {}
    for name, is_input, width in ports_of(streams):
        widths[name] = width
        header.append(f"{'input' if is_input else 'output'} {_range(width)}{name}")
        if is_input and for_harness:
            registered[name] = f"{name}_q"
            body.append(f"reg {_range(width)}{name}_q = {int(name == 'rst')};")
            clock = "rst_strobe" if name == "rst" else "clk"
            body.append(f"always @(posedge {clock}) {name}_q <= {name};")
    for index, path in enumerate(probes if for_harness else ()):
        header.append(f"output [31:0] probe_{index}")
        inside = "".join(f".\\{name} " for name in path)
        body.append(f"assign probe_{index} = 32'(dut{inside});")

    def text(bits: Bits) -> str:
        part = f"[{bits.lsb}+:{bits.width}]" if bits.width < widths[bits.net] else ""
        return "!" * bits.inverted + registered.get(bits.net, bits.net) + part

    def statement(target: Bits, value: Bits | int, conditions: Sequence[Bits]) -> tuple[str, str]:
        source = text(value) if isinstance(value, Bits) else f"{target.width}'d{value}"
        source = " & ".join([source, *(f"{{{target.width}{{{text(c)}}}}}" for c in conditions)])
        return text(target._replace(inverted=False)), f"~({source})" if target.inverted else source

    registers = {each.target.net for each in wiring.assignments if each.clocked}
    for name, width in wiring.nets.items():
        body.append(f"{'reg' if name in registers else 'wire'} {_range(width)}{name};")
    for each in wiring.assignments:
        body.append(_form(each).format(*statement(each.target, each.value, each.conditions)))
    connections = [f".{wiring.clock}(clk)"] * bool(wiring.clock)
    connections += [
        f".{port}({text(net)})" for port, net in (wiring.inputs | wiring.outputs).items()
    ]
    connections += [f".{port}({max(n.bit_length(), 1)}'d{n})" for port, n in wiring.ties.items()]
    settings = ", ".join(f".{name}({literal(value)})" for name, value in parameters.items())
    return "\n".join([
        # Whatever the files before this one left in force must not reach it.
        "`timescale 1ns / 1ps", "`default_nettype wire",
        f"module {WRAPPER}(", ",\n".join(header), ");", *body,
        f"{top} {f'#({settings}) ' if settings else ''}dut(", ",\n".join(connections), ");",
        "endmodule", "",
    ])  # fmt: skip


def _range(width: int) -> str:
    return f"[{width - 1}:0] " if width > 1 else ""


def _form(assignment: Assignment) -> str:
    return "always @(posedge clk) {} <= {};" if assignment.clocked else "assign {} = {};"
