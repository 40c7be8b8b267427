"""Lemmas for blocks whose control does the same thing after every start, whatever the data."""

from collections.abc import Callable, Sequence
from typing import Any

from amaranth import Array, C, Signal
from amaranth.sim import Simulator, SimulatorContext

from ...hdl.lib.block import Block
from .parts import Part
from .properties import implies


def at_rest(part: Part, but: Sequence[Signal] = ()) -> Any:
    """Whether the block's registers, those that have a reset, are as it leaves them."""
    return implies(1, *(each == each.init for each in part.resettable(but)))


def on_time(
    part: Part, twin: Block, strobe: str, control: Callable[[Part], Any], age: Signal
) -> Any:
    """Whether ``control`` is what it was in one simulated run of ``twin``, ``age`` cycles in.

    The simulation only guesses the lemma. The solver still has to prove it for every run.
    """
    simulated = Part.elaborate(twin)
    watched, table = control(simulated), [C(0)]
    latency = simulated["latency"]

    async def run(context: SimulatorContext) -> None:
        context.set(getattr(twin, strobe), 1)
        for _ in range(latency):
            await context.tick()
            context.set(getattr(twin, strobe), 0)
            table.append(C(context.get(watched), len(watched)))

    simulator = Simulator(simulated.fragment)
    simulator.add_clock(1e-6)
    simulator.add_testbench(run)
    simulator.run()
    return implies((age != 0) & (age <= latency), control(part) == Array(table)[age])
