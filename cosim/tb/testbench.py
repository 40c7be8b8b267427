"""A whole cocotb testbench around a design: clock, reset, stream agents, model and scoreboard."""

import random
from functools import cached_property
from typing import Any

import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, Event, FallingEdge, First, RisingEdge, Timer
from numpy.typing import ArrayLike

from ...model.axis import Stream, Trace, Transfers, join_transfers
from ...model.cores import AnyConfig
from ...model.util.settings import check_choice
from ...vectors.adapter import Stimulus, stimulus_of
from ...vectors.sequence import (
    RESET_CYCLES,
    Expect,
    Idle,
    Offer,
    Pace,
    Reset,
    Seek,
    Step,
    StreamSequence,
    Wait,
)
from ..ports.port_map import PortMap
from ..sim import faults
from .agents import PERIOD_NS, BackPressure, Driver, Monitor, now, port_of
from .scoreboard import Scoreboard


class Sequencer:
    """Plays the steps of a sequence on a design in cocotb, and keeps the score."""

    def __init__(
        self,
        dut: Any,
        stimulus: Stimulus,
        *,
        ports: PortMap | None = None,
        exact: bool = True,
        patience: int | None = None,
    ) -> None:
        self._stimulus = stimulus
        self._ports = ports = ports or PortMap()
        ports.check(stimulus.streams)
        self._timeout = patience or stimulus.timeout
        self._clock, self._reset = (port_of(dut, ports(name)) for name in ("clk", "rst"))
        self.streams = {stream.name: stream for stream in stimulus.streams}
        self.scoreboard = Scoreboard(stimulus.streams, exact=exact)
        self.monitors = {n: Monitor(dut, s, self._passed, ports) for n, s in self.streams.items()}
        self.drivers = {n: Driver(dut, s, ports) for n, s in self.streams.items() if s.is_input}
        self._sinks = [BackPressure(dut, s, ports) for s in stimulus.streams if not s.is_input]
        self._agents = [*self.monitors.values(), *self.drivers.values(), *self._sinks]
        self._seen: dict[str, list[Transfers]] = {name: [] for name in self.streams}
        self._unsent = dict.fromkeys(self.drivers, 0)
        self._goal, self._reached, self._moved = Wait(""), Event(), 0
        self._hold_reset()
        Clock(self._clock, PERIOD_NS, "ns", impl="gpi").start(start_high=False)

    def take(self) -> Trace:
        """What has passed on each stream since the last call."""
        trace = {n: join_transfers(self.streams[n], parts) for n, parts in self._seen.items()}
        self._seen = {name: [] for name in self.streams}
        return trace

    def pace(self, gaps: float = 0.0, stalls: float = 0.0, seed: int = 0) -> None:
        """Set the chance in each cycle that an input pauses, and that an output is refused."""
        for name, driver in self.drivers.items():
            driver.gaps, driver.random = gaps, random.Random(f"{seed} {name}")
        for sink in self._sinks:
            sink.stalls, sink.random = stalls, random.Random(f"{seed} {sink.stream.name}")
            sink.start()

    async def play(self, step: Step) -> None:
        match step:
            case Offer(stream, beats):
                self._unsent[stream] += len(beats)
                self.drivers[stream].offer(beats)
            case Expect():
                self.scoreboard.expect(*step)
            case Wait(stream) if not self.scoreboard.counts(stream):
                await self._idle(self._stimulus.frame_cycles)
            case Wait():
                await self._wait(step)
            case Idle(cycles) | Seek(cycles=cycles):
                await self._idle(cycles)
            case Reset(cycles):
                await FallingEdge(self._clock)
                self._hold_reset()
                await ClockCycles(self._clock, cycles)
                self._reset.value = self._ports.reset_active_low
                for agent in self._agents:
                    agent.start()
            case Pace():
                self.pace(*step)

    def _hold_reset(self) -> None:
        self._reset.value = not self._ports.reset_active_low
        for agent in self._agents:
            agent.stop()
        self._unsent = dict.fromkeys(self.drivers, 0)
        self.scoreboard.reset()

    def _pending(self, stream: str) -> int:
        return self._unsent[stream] if stream in self._unsent else self.scoreboard.pending(stream)

    def _passed(self, stream: str, transfers: Transfers) -> None:
        self._seen[stream].append(transfers)
        if self._pending(stream):
            self._moved = now()
        if stream in self._unsent:
            self._unsent[stream] -= 1
        else:
            self.scoreboard.receive(stream, transfers)
        if stream == self._goal.stream and self._pending(stream) <= self._goal.pending:
            self._reached.set()

    async def _idle(self, cycles: int) -> None:
        if cycles > 0:
            await Timer(cycles * PERIOD_NS - 1, "ns")
            await RisingEdge(self._clock)

    async def _hang(self, stream: Stream) -> faults.StreamError:
        before, cycle = {each: self._pending(n) for n, each in self.streams.items()}, now()
        self.pace()
        await self._idle(faults.GRACE_CYCLES)
        after = {each: self._pending(each.name) for each in before}
        return faults.hang(stream, cycle, self._timeout, before, after)

    async def _wait(self, goal: Wait) -> None:
        self._goal, self._moved = goal, now()
        self._reached.clear()
        while self._pending(goal.stream) > goal.pending:
            if now() - self._moved >= self._timeout:
                raise await self._hang(self.streams[goal.stream])
            allowed = self._moved + self._timeout - now()
            await First(self._reached.wait(), Timer(allowed * PERIOD_NS + 1, "ns"))


class Bench(Sequencer):
    """A testbench for your own cocotb tests. What you send also goes to the predictor.

    Args:
        dut: A design with the streams of ``config``'s core, whose pilots or weights are as at
            power-on. This drives its clock, and holds it in reset until :meth:`reset`.
        ports: The design's port names and reset polarity, where they differ.
        exact: Compare every bit with the model, or only the framing.
        patience: The timeout: this many cycles without a transfer are a hang.
    """

    def __init__(
        self,
        dut: Any,
        config: AnyConfig,
        *,
        ports: PortMap | None = None,
        exact: bool = True,
        patience: int | None = None,
    ) -> None:
        super().__init__(dut, stimulus_of(config), ports=ports, exact=exact, patience=patience)

    @cached_property
    def _sequence(self) -> StreamSequence:
        return StreamSequence(self._stimulus.streams, self._stimulus.predictor())

    async def _catch_up(self) -> None:
        steps, self._sequence.steps = self._sequence.steps, []
        for step in steps:
            await self.play(step)

    async def reset(self, cycles: int = RESET_CYCLES) -> None:
        """Reset the design and the model."""
        self._sequence.reset(cycles)
        await self._catch_up()

    async def send(self, stream: str, data: ArrayLike, **sidebands: ArrayLike) -> None:
        """Send one packet of 32-bit words, with any ``user`` and ``id``, until all are taken."""
        check_choice("the stream", stream, self.drivers)
        self._sequence.send(stream, self.streams[stream].beats(data, **sidebands))
        await self._catch_up()

    async def run_case(self, name: str, *, frames: int = 8, seed: int = 0) -> None:
        """Play one of the directed cases of ``verify``."""
        case = self._stimulus.cases[check_choice("the case", name, self._stimulus.cases)]
        case(self._sequence, np.random.default_rng(seed), frames)
        await self._catch_up()

    async def drain(self) -> Trace:
        """Wait for all that is expected, fail on any mismatch, and return :meth:`take`."""
        self._sequence.drain()
        await self._catch_up()
        self.scoreboard.check()
        return self.take()
