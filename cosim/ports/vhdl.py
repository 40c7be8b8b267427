"""The wrapper in VHDL-2008."""

from collections.abc import Mapping, Sequence

from ...model.axis import Stream
from .wiring import WRAPPER, Assignment, Bits, DesignPort, Parameter, Wiring, ports_of

# The design's types are not known here, and may be subtypes from its own packages. So the compiler
# is left to choose among these overloads.
_CONVERSIONS = """\
subtype bits is std_ulogic_vector;
function to_port(x : bits) return bits is begin return x; end;
function to_port(x : bits) return std_ulogic is begin return x(x'low); end;
function to_port(x : bits) return signed is begin return signed(x); end;
function to_port(x : bits) return unsigned is begin return unsigned(x); end;
function to_port(x : bits) return integer is begin return to_integer(signed(x)); end;
function to_port(x : bits) return boolean is begin return x(x'low) = '1'; end;
function of_port(x : bits) return bits is begin return x; end;
function of_port(x : std_ulogic) return bits is begin return (0 => x); end;
function of_port(x : signed) return bits is begin return bits(x); end;
function of_port(x : unsigned) return bits is begin return bits(x); end;
function of_port(x : integer) return bits is begin return bits(to_signed(x, 32)); end;
function of_port(x : boolean) return bits is
begin if x then return "1"; end if; return "0"; end;"""


def literal(value: Parameter) -> str:
    """A generic's value as VHDL."""
    if isinstance(value, str):
        return '"' + value.replace('"', '""') + '"'
    return f"{value:.17e}" if isinstance(value, float) else str(value).lower()


def vhdl_wrapper(
    streams: Sequence[Stream],
    wiring: Wiring,
    top: str,
    parameters: Mapping[str, Parameter],
    ports: Mapping[str, DesignPort],
) -> str:
    """The wrapper's text. ``ports`` are the design's."""
    header, scalars = ["clk : in std_logic"], set()
    for name, is_input, width in ports_of(streams):
        # cocotb takes a vector of one bit for an array, and not for a logic value.
        kind = f"std_logic_vector({width - 1} downto 0)" if width > 1 else "std_logic"
        header.append(f"{name} : {'in' if is_input else 'out'} {kind}")
        scalars |= {name} if width == 1 else set()

    # Each of the design's ports gets a vector of its own, which is what the conversions take.
    nets, assignments = dict(wiring.nets), list(wiring.assignments)
    connections = [f"{wiring.clock} => clk"] * bool(wiring.clock)
    for index, (port, value) in enumerate(
        {**wiring.inputs, **wiring.ties, **wiring.outputs}.items()
    ):
        pin = Bits(f"pin_{index}", ports[port].width)
        nets[pin.net] = pin.width
        if port in wiring.outputs:
            connections.append(f"of_port({port}) => {pin.net}")
            assignments.append(Assignment(wiring.outputs[port], pin))
        else:
            connections.append(f"{port} => to_port({pin.net})")
            assignments.append(Assignment(pin, value))

    def text(bits: Bits) -> str:
        top_bit = f"{bits.lsb + bits.width - 1} downto " * (bits.width > 1)
        name = bits.net if bits.net in scalars else f"{bits.net}({top_bit}{bits.lsb})"
        return f"(not {name})" if bits.inverted else name

    def statement(assignment: Assignment) -> str:
        target, value, conditions, clocked = assignment
        quote = '"' if target.width > 1 else "'"
        source = (
            text(value) if isinstance(value, Bits) else f"{quote}{value:0{target.width}b}{quote}"
        )
        source = f"{'not ' * target.inverted}({' and '.join([source, *map(text, conditions)])})"
        when = " when rising_edge(clk)" * clocked
        return f"{text(target._replace(inverted=False))} <= {source}{when};"

    settings = ", ".join(f"{name} => {literal(value)}" for name, value in parameters.items())
    return "\n".join([
        "library ieee;", "use ieee.std_logic_1164.all;", "use ieee.numeric_std.all;",
        f"entity {WRAPPER} is port (", ";\n".join(header), ");", "end;",
        f"architecture wiring of {WRAPPER} is", _CONVERSIONS,
        *(f"signal {name} : bits({width - 1} downto 0);" for name, width in nets.items()),
        "begin", *map(statement, assignments),
        f"dut : entity work.{top}", *[f"generic map ({settings})"] * bool(settings),
        "port map (", ",\n".join(connections), ");", "end;", "",
    ])  # fmt: skip
