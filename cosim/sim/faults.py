"""The ways in which a design fails to run, worded once for every simulator."""

from collections.abc import Mapping

from ...model.axis import Stream
from ...model.errors import CheckError

GRACE_CYCLES = 16


class CompileError(CheckError):
    """The design does not compile, or lacks the module or the ports that it should have."""


class StreamError(CheckError):
    """The design hung, broke the handshake or drove an X, so the run cannot go on."""


def hang(
    stream: Stream,
    cycle: int,
    timeout: int,
    before: Mapping[Stream, int],
    after: Mapping[Stream, int],
) -> StreamError:
    """The error for a hang, given the beats pending at it and after ``GRACE_CYCLES`` unstalled."""
    for output in before:
        if not output.is_input and after[output] < before[output]:
            return StreamError(
                f"handshake violation at cycle {cycle}: {output.port('valid')} waits for "
                f"{output.port('ready')}, so a sink that waits for it in turn hangs"
            )
    pending = before[stream]
    stuck, state = ("ready", "to take") if stream.is_input else ("valid", "still expected")
    return StreamError(
        f"hang at cycle {cycle}: nothing passed for {timeout} cycles, and {stream.port(stuck)} "
        f"stays low with {pending} beat{'s' * (pending != 1)} {state}"
    )


def valid_dropped(stream: Stream, cycle: int) -> StreamError:
    return StreamError(
        f"handshake violation at cycle {cycle}: {stream.port('valid')} fell before "
        f"{stream.port('ready')} took the beat"
    )


def payload_changed(stream: Stream, cycle: int) -> StreamError:
    return StreamError(
        f"handshake violation at cycle {cycle}: the payload of {stream.name} changed while "
        f"{stream.port('valid')} was high and {stream.port('ready')} low"
    )


def unknown(stream: Stream, signal: str, bits: str, cycle: int) -> StreamError:
    """The error for an X or Z. ``bits`` is the port's value, highest bit first."""
    mask = int("".join("0" if bit in "01" else "1" for bit in bits), 2)
    return StreamError(f"X or Z on {name_bits(stream, {signal: mask})} at cycle {cycle}")


def name_bits(stream: Stream, masks: Mapping[str, int]) -> str:
    """The ports, and the fields of ``tdata``, in which these masks have a bit."""
    fields = [each.name for each in stream.fields if each.of(masks.get("data", 0))]
    ports = ", ".join(stream.port(signal) for signal, mask in masks.items() if mask)
    return f"{ports} ({', '.join(fields)})" if fields else ports
