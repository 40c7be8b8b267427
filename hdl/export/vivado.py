"""The attributes by which Vivado infers a module's interfaces. AMD's UG994 gives their syntax."""

import re

_DECLARATION = re.compile(r"(?m)^  (?:input|output) (?:\[\d+:0\] )?(\w+);$")
_STREAM_PORT = re.compile(r"(\w+)_(t(?:data|last|user|id|valid|ready))")


def with_interfaces(verilog: str, top: str) -> str:
    """``verilog``, with the clock, the reset and the stream ports of ``top`` marked as such."""
    start = verilog.index(f"module {top}(")
    end = verilog.index("endmodule", start)
    module = verilog[start:end]
    parts = (_STREAM_PORT.fullmatch(port) for port in _DECLARATION.findall(module))
    streams = ":".join(dict.fromkeys(found[1] for found in parts if found))

    def marked(declaration: re.Match[str]) -> str:
        attributes = _attributes(declaration[1], streams).items()
        lines = [f'  (* X_INTERFACE_{key} = "{value}" *)' for key, value in attributes]
        return "\n".join([*lines, declaration[0]])

    return verilog[:start] + _DECLARATION.sub(marked, module) + verilog[end:]


def _attributes(port: str, streams: str) -> dict[str, str]:
    if port == "clk":
        # No FREQ_HZ: the block design's clock then decides it.
        associated = f"ASSOCIATED_BUSIF {streams}, ASSOCIATED_RESET rst"
        return {"INFO": "xilinx.com:signal:clock:1.0 clk CLK", "PARAMETER": associated}
    if port == "rst":
        return {"INFO": "xilinx.com:signal:reset:1.0 rst RST", "PARAMETER": "POLARITY ACTIVE_HIGH"}
    if found := _STREAM_PORT.fullmatch(port):
        return {"INFO": f"xilinx.com:interface:axis:1.0 {found[1]} {found[2].upper()}"}
    return {}
