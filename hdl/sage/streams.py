"""The main core's three streams. The fields' names are those of AXI4-Stream, less the t."""

from amaranth import signed, unsigned
from amaranth.lib import data, stream

from ...model.sage.ports import RESULT

RESULT_LAYOUT = data.StructLayout(
    {
        name: (signed if RESULT[name].kind == "i" else unsigned)(8 * RESULT[name].itemsize)
        for name in RESULT.names or ()
    }
)


def sample_stream(lanes: int) -> stream.Signature:
    return stream.Signature(data.StructLayout({"data": 32 * lanes, "last": 1, "user": 1, "id": 8}))


def pilot_stream() -> stream.Signature:
    return stream.Signature(data.StructLayout({"data": 32, "last": 1}))


def result_stream() -> stream.Signature:
    return stream.Signature(data.StructLayout({"data": RESULT_LAYOUT.size, "last": 1}))
