"""An estimator's own ports, wired to two streams that the testbench and the harness can serve.

The wrapper does no arithmetic and no counting. A beat of the input stream is one cycle of the
design's inputs, strobes included, so an idle cycle is a beat whose ``valid`` bit is 0. A beat of
the output stream holds the design's result ports as they are.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntFlag

import numpy as np

from ...model.axis import BitField, Stream
from ...model.errors import InputError
from ...model.util.settings import suggestion
from .interface import Interface, Pin
from .wiring import Assignment, Bits, DesignPort, Wiring

_SAMPLE_SLOT, _RESULT_SLOT = 32, 64
_OFFERED = Bits("s_axis_tvalid")


class Strobe(IntFlag):
    """The first word of an input beat. I and Q of each lane follow, a word each."""

    VALID = 1
    START = 2
    LAST = 4
    CAPTURE = 8
    """The results of a design with a fixed latency are due in this cycle."""

    @property
    def bit(self) -> Bits:
        return Bits("s_axis_tdata", lsb=self.value.bit_length() - 1)


class ResultStream(Stream):
    """The output, in slots of 64 bits. The first holds ``last``, which the design may not give."""

    def ends(self, beats: np.ndarray) -> np.ndarray:
        return (beats["data"][:, 0] & 1) != 0


@dataclass(frozen=True, eq=False)
class Layout:
    """The two streams of one design, and their wiring to its ports."""

    interface: Interface
    samples: Stream
    results: ResultStream
    wiring: Wiring
    sample_width: int

    def in_own_names(self, message: str) -> str:
        """A message about the streams, with the names of the design's ports put in."""
        samples, results = self.interface.samples, self.interface.results
        pins = {"s_axis_tready": samples.ready, "m_axis_tvalid": results.valid}
        for name, pin in (pins | {"m_axis_tready": results.ready}).items():
            message = message.replace(name, "!" * pin.inverted + pin.port) if pin else message
        return message.replace("m_axis_tdata", "the results").replace("m_axis", "results")


def lay_out(
    interface: Interface, ties: Mapping[str, int], top: str, ports: Mapping[str, DesignPort]
) -> Layout:
    """Wire up the module ``top``, which has these ports. Raises if the map does not fit them."""
    return _Builder(interface, ties, top, ports).layout()


class _Builder:
    def __init__(
        self,
        interface: Interface,
        ties: Mapping[str, int],
        top: str,
        ports: Mapping[str, DesignPort],
    ) -> None:
        self._interface, self._top, self._ports = interface, top, ports
        self._wiring = Wiring(interface.clock.port, ties=ties)
        self._driven: dict[str, int] = {}
        """By net, a mask of the bits that have their source."""

    def layout(self) -> Layout:
        if self._port(self._interface.clock, "input").width != 1:
            raise InputError(f"the clock {self._wiring.clock} must have one bit")
        for name, value in self._wiring.ties.items():
            if value >> self._port(Pin("tie", name), "input").width:
                raise InputError(f"tie: {value} does not fit the port {name}")
        self._control(self._interface.reset, Bits("rst"))
        samples, width = self._samples()
        results = self._results()
        for net in (*self._wiring.inputs.values(), Bits("m_axis_tdata", results.signals["data"])):
            self._fill(net)
        used = {self._wiring.clock, *self._wiring.inputs, *self._wiring.ties}
        # A name that is not listed as it was written is VHDL's, whose case does not count.
        used = {name if name in list(self._ports) else name.lower() for name in used}
        if loose := [n for n, p in self._ports.items() if p.direction == "input" and n not in used]:
            raise InputError(
                f"nothing drives {', '.join(loose)} of {self._top}: name each input in the map, "
                f"or hold it at a constant, as in tie.{loose[0]} = 0"
            )
        return Layout(self._interface, samples, results, self._wiring, width)

    def _samples(self) -> tuple[Stream, int]:
        given = self._interface.samples
        if len(given.i) != len(given.q):
            raise InputError("samples.i and samples.q need equally many ports")
        pins = [pin for lane in zip(given.i, given.q, strict=True) for pin in lane]
        parts = [self._bits(pin, "input", _SAMPLE_SLOT) for pin in pins]
        width = given.width or parts[0].width
        for slot, (pin, part) in enumerate(zip(pins, parts, strict=True), 1):
            if part.width < max(width, 2) or (part.width > width and not given.width):
                raise InputError(f"{pin.key} has {part.width} bits, and a sample has {width}")
            # Between beats a stream's payload is arbitrary, and only a valid can say so.
            source = Bits("s_axis_tdata", part.width, slot * _SAMPLE_SLOT)
            self._drive(pin, Assignment(part, source, () if given.valid else (_OFFERED,)))
        strobes = {Strobe.VALID: given.valid, Strobe.START: given.start, Strobe.LAST: given.last}
        for strobe, pin in strobes.items():
            self._control(pin, strobe.bit, _OFFERED)
        taken = Assignment(Bits("s_axis_tready"), 1)
        if given.ready:
            refused = ~self._bits(given.ready, "output")
            taken = Assignment(~taken.target, refused, (_OFFERED, Strobe.VALID.bit))
        self._wiring.assignments.append(taken)
        return Stream("s_axis", True, {"data": (len(pins) + 1) * _SAMPLE_SLOT}), width

    def _results(self) -> ResultStream:
        given, valid = self._interface.results, Bits("m_axis_tvalid")
        slots = [("last", given.last, False), ("link", given.link, False)]
        for name, number in given.numbers.items():
            names = [
                f"{name}{k}" if len(number.pins) > 1 else name for k in range(len(number.pins))
            ]
            slots += [(n, pin, number.signed) for n, pin in zip(names, number.pins, strict=True)]
        fields = []
        for slot, (name, pin, signed) in enumerate(slots):
            if pin:
                source = self._bits(pin, "output", 1 if name == "last" else _RESULT_SLOT)
                fields.append(BitField(name, slot * _RESULT_SLOT, source.width, signed))
                self._drive(
                    pin, Assignment(Bits("m_axis_tdata", source.width, fields[-1].lsb), source)
                )
        self._control(given.ready, Bits("m_axis_tready"))
        assignments = self._wiring.assignments
        if not given.valid:
            assignments.append(Assignment(valid, Strobe.CAPTURE.bit, (_OFFERED,)))
        elif given.edge:
            done, was_low = self._bits(given.valid, "output"), Bits("valid_was_low")
            self._wiring.nets[was_low.net] = 1
            assignments.append(Assignment(was_low, ~done, (~Bits("rst"),), clocked=True))
            assignments.append(Assignment(valid, done, (was_low,)))
        else:
            assignments.append(Assignment(valid, self._bits(given.valid, "output")))
        signals, fixed = {"data": len(slots) * _RESULT_SLOT}, {"last": 1}
        return ResultStream("m_axis", False, signals, tuple(fields), fixed_bits=fixed)

    def _port(self, pin: Pin, direction: str) -> DesignPort:
        port = self._ports.get(pin.port)
        if port is None:
            known = [name for name, each in self._ports.items() if each.direction == direction]
            raise InputError(
                f"{pin.key}: {self._top} has no port {pin.port!r}; {suggestion(pin.port, known)}"
            )
        if not port.width:
            raise InputError(f"{pin.key}: {pin.port} is not a plain vector of bits")
        if port.direction != direction:
            raise InputError(
                f"{pin.key} needs an {direction}, and {pin.port} is an {port.direction}"
            )
        return port

    def _bits(self, pin: Pin, direction: str, widest: int = 1) -> Bits:
        """The wrapper's net for a pin. The first use of a port connects it."""
        port, wiring = self._port(pin, direction), self._wiring
        if pin.port in (wiring.clock, *wiring.ties):
            raise InputError(f"{pin.key}: {pin.port} is the clock or is tied")
        connected = wiring.inputs if direction == "input" else wiring.outputs
        net = connected.setdefault(pin.port, Bits(f"port_{len(wiring.nets)}", port.width))
        wiring.nets[net.net] = port.width
        highest = port.lowest + port.width - 1
        low, high = pin.bits or (port.lowest, highest)
        if low < port.lowest or high > highest:
            raise InputError(f"{pin.key}: {pin.port} has only the bits [{highest}:{port.lowest}]")
        if (width := high - low + 1) > widest:
            example = f"{high}:{high - widest + 1}" if widest > 1 else low
            raise InputError(
                f"{pin.key} takes at most {widest} bit{'s' * (widest > 1)}, and {pin.port} has "
                f"{width}: name some, like {pin.port}[{example}]"
            )
        return Bits(net.net, width, low - port.lowest, pin.inverted)

    def _control(self, pin: Pin | None, source: Bits, *conditions: Bits) -> None:
        if pin:
            self._drive(pin, Assignment(self._bits(pin, "input"), source, conditions))

    def _drive(self, pin: Pin, assignment: Assignment) -> None:
        net, width, lsb, _ = assignment.target
        mask = ((1 << width) - 1) << lsb
        if self._driven.get(net, 0) & mask:
            raise InputError(f"{pin.key}: another key already names those bits of {pin.port}")
        self._driven[net] = self._driven.get(net, 0) | mask
        self._wiring.assignments.append(assignment)

    def _fill(self, net: Bits) -> None:
        """Hold at 0 the bits of a net that have no source."""
        driven = f"{self._driven.get(net.net, 0):0{net.width}b}"[::-1]
        for gap in re.finditer("0+", driven):
            self._wiring.assignments.append(Assignment(Bits(net.net, len(gap[0]), gap.start()), 0))
