"""The agents of one stream in a cocotb test: a driver, a monitor and back-pressure.

Each sleeps until its stream can move, because a cycle that wakes Python costs ten that do not.
"""

import logging
import random
from collections.abc import Callable
from typing import Any

import cocotb
import numpy as np
from cocotb.simtime import get_sim_time
from cocotb.task import Task
from cocotb.triggers import Event, ReadOnly, RisingEdge, ValueChange
from cocotb_bus.bus import Bus
from cocotbext.axi import AxiStreamFrame, AxiStreamSource

from ...model.axis import Stream, Transfers
from ...model.errors import InputError
from ..ports.port_map import PortMap
from ..sim import faults

PERIOD_NS = 10


def now() -> int:
    """The simulation's time in cycles."""
    return int(get_sim_time("ns") // PERIOD_NS)


def port_of(dut: Any, name: str) -> Any:
    if not hasattr(dut, name):
        raise InputError(f"{dut._name} has no port {name}: give its own names in a PortMap")
    return getattr(dut, name)


class _Agent:
    def __init__(self, dut: Any, stream: Stream, ports: PortMap | None) -> None:
        self.stream = stream
        self._names = ports or PortMap()
        self._edge = RisingEdge(port_of(dut, self._names("clk")))
        signals = (*stream.signals, "valid", "ready")
        self._ports = {s: port_of(dut, self._names(stream.port(s))) for s in signals}
        self._valid, self._ready = self._ports["valid"], self._ports["ready"]
        self._tasks: list[Task[None]] = []

    def stop(self) -> None:
        """Call as a reset begins, and ``start`` as it ends."""
        while self._tasks:
            self._tasks.pop().cancel()


class Driver(_Agent):
    """Sends beats into an input through cocotbext-axi, pausing in a share ``gaps`` of cycles."""

    def __init__(self, dut: Any, stream: Stream, ports: PortMap | None = None) -> None:
        super().__init__(dut, stream, ports)
        self.gaps, self.random = 0.0, random.Random(0)
        # The library ends whatever it is given with tlast. Carried as its tdest, tlast is ours to
        # set, so that a packet can be sent in pieces.
        names = {
            "tdest" if signal == "last" else f"t{signal}": self._names(stream.port(signal))
            for signal in self._ports
        }
        bus = Bus(dut, None, names, case_insensitive=False)
        bus._signals, bus._optional_signals = list(names), []  # pyright: ignore[reportAttributeAccessIssue]
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)
        self._source = AxiStreamSource(bus, self._edge.signal, byte_lanes=1)
        self._offered = Event()

    def start(self) -> None:
        self._source.assert_reset(False)
        self._tasks.append(cocotb.start_soon(self._pause()))

    def stop(self) -> None:
        super().stop()
        self._source.clear()
        self._source.assert_reset(True)

    def offer(self, beats: np.ndarray) -> None:
        """Queue beats, as ``Stream.beats`` makes them."""
        if len(beats):
            values = self.stream.to_integers(beats)
            sidebands = {"tdest": "last", "tuser": "user", "tid": "id"}
            given = {name: values.get(signal) for name, signal in sidebands.items()}
            self._source.send_nowait(AxiStreamFrame(values["data"], **given))  # pyright: ignore[reportArgumentType]
            self._offered.set()

    async def _pause(self) -> None:
        while True:
            if self._source.idle():
                self._offered.clear()
                await self._offered.wait()
            self._source.pause = self.random.random() < self.gaps
            await self._edge
            if self._valid.value == 1 and self._ready.value == 0:
                await ValueChange(self._ready)


class BackPressure(_Agent):
    """Drives an output's ``tready``, low in a share ``stalls`` of cycles.

    It starts low and keeps its value between beats, so it may wait for ``tvalid``, as a sink can.
    """

    def __init__(self, dut: Any, stream: Stream, ports: PortMap | None = None) -> None:
        super().__init__(dut, stream, ports)
        self.stalls, self.random = 0.0, random.Random(0)

    def start(self) -> None:
        super().stop()
        self._tasks.append(cocotb.start_soon(self._run()))

    def stop(self) -> None:
        super().stop()
        self._ready.value = 0

    async def _run(self) -> None:
        self._ready.value = not self.stalls
        while True:
            await self._edge
            while self._valid.value != 1:
                await ValueChange(self._valid)
                await self._edge
            self._ready.value = self.random.random() >= self.stalls


class Monitor(_Agent):
    """Watches a stream and passes each beat to ``on_beat``.

    It fails the test on an X or Z, and when an output withdraws or changes a beat before it is
    taken. It then keeps the error as ``fault``.
    """

    def __init__(
        self,
        dut: Any,
        stream: Stream,
        on_beat: Callable[[str, Transfers], None],
        ports: PortMap | None = None,
    ) -> None:
        super().__init__(dut, stream, ports)
        self._on_beat = on_beat
        self.fault: faults.StreamError | None = None

    def start(self) -> None:
        self._tasks.append(cocotb.start_soon(self._run()))
        if self.stream.is_input:
            self._tasks.append(cocotb.start_soon(self._watch_ready()))

    def _fail(self, fault: faults.StreamError) -> faults.StreamError:
        self.fault = fault
        return fault

    def _read(self, signal: str) -> int:
        bits = str(self._ports[signal].value)
        if bits.strip("01"):
            raise self._fail(faults.unknown(self.stream, signal, bits, now()))
        return int(bits, 2)

    async def _watch_ready(self) -> None:
        # Ahead of the clock edge, at which the library's source would trip over an X.
        while True:
            await ReadOnly()
            self._read("ready")
            await ValueChange(self._ready)

    async def _run(self) -> None:
        stream, held = self.stream, None
        while True:
            await self._edge
            if not self._read("valid"):
                if held:
                    raise self._fail(faults.valid_dropped(stream, now()))
                await ValueChange(self._valid)
                continue
            taken = self._read("ready")
            if stream.is_input and not taken:
                await ValueChange(self._ready)
                continue
            beat = {signal: [self._read(signal)] for signal in stream.signals}
            if held and beat != held:
                raise self._fail(faults.payload_changed(stream, now()))
            held = None if taken else beat
            if taken:
                self._on_beat(stream.name, Transfers(stream.from_integers(beat), np.array([now()])))
