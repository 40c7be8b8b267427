"""A core's AXI4-Stream ports as Amaranth streams, from their description in the model."""

from collections.abc import Iterable

from amaranth import Shape
from amaranth.lib import data, stream, wiring

from ...model.axis import Stream


def stream_signature(port: Stream) -> stream.Signature:
    """The payload's fields are the port's signals: ``data`` for ``tdata``, and so on."""
    return stream.Signature(data.StructLayout(port.signals))


def stream_members(ports: Iterable[Stream]) -> dict[str, wiring.Member]:
    """A component's members for these ports."""
    flow = {True: wiring.In, False: wiring.Out}
    return {port.name: flow[port.is_input](stream_signature(port)) for port in ports}


def data_layout(port: Stream) -> data.StructLayout:
    """The bit fields of the port's ``tdata``."""
    return data.StructLayout({each.name: Shape(each.width, each.signed) for each in port.fields})
