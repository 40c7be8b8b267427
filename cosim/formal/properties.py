"""A proof's property set: its claims, the lemmas behind them, its covers and its faults."""

import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from amaranth import Array, C, Cat, ClockDomain, Module, Mux, Signal, Value
from amaranth.back import rtlil
from amaranth.hdl import Assert, Assume, Cover
from amaranth.hdl._ast import AnyConst, AnySeq
from amaranth.sim import Simulator, SimulatorContext

from ...hdl.lib.block import Block
from .scope import Scope

TOP = "proof"


class Proof(NamedTuple):
    write: Callable[["PropertySet"], None]
    induction: int
    """How many cycles the inductive step looks back."""
    reach: int
    """Every cover, and every fault's counterexample, lies within so many cycles of power-on."""


def implies(condition: Any, *consequences: Any) -> Any:
    return ~Value.cast(condition).bool() | Cat(Value.cast(c).bool() for c in consequences).all()


def matches_simulation(
    scope: Scope, copy: Block, strobe: str, control: Callable[[Scope], Any], age: Signal
) -> Any:
    """Whether ``control`` is what it was in one simulated run of ``copy``, ``age`` cycles in.

    This is a lemma for a block whose control does the same after every ``strobe``, whatever the
    data. The simulation only guesses it: the solver still has to prove it for every run.
    """
    simulated = Scope(copy)
    watched, table = control(simulated), [C(0)]

    async def run(context: SimulatorContext) -> None:
        context.set(getattr(copy, strobe), 1)
        for _ in range(copy.latency):
            await context.tick()
            context.set(getattr(copy, strobe), 0)
            table.append(C(context.get(watched), len(watched)))

    simulator = Simulator(simulated.fragment)
    simulator.add_clock(1e-6)
    simulator.add_testbench(run)
    simulator.run()
    return implies((age != 0) & (age <= copy.latency), control(scope) == Array(table)[age])


class PropertySet:
    """Collects a proof's properties, and writes them as one of two problems for the solver.

    The proof proper asserts claims and lemmas of the unchanged design, under any inputs and with
    a reset in any cycle. The search for witnesses must reach every cover, and for every claim, a
    violation in a design that has that claim's fault.
    """

    def __init__(self, write: Callable[["PropertySet"], None]) -> None:
        self.m = Module()
        self.claims: dict[str, list[Any]] = {}
        self._lemmas: list[Any] = []
        self._guides: list[Any] = []
        self._places: dict[int, tuple[str, int]] = {}
        self._covers: dict[str, Any] = {}
        self._faults: dict[str, tuple[Scope, Signal, Any, Any]] = {}
        write(self)
        if self.claims.keys() != self._faults.keys() or not self._covers:
            raise ValueError("a proof needs a cover, and a fault for each claim")

    def open(self, component: Block) -> Scope:
        """Add a design. Drive its inputs, or they rest at zero."""
        scope = Scope(component)
        self.m.submodules += scope.fragment
        return scope

    def free(self, *targets: Any) -> None:
        """Let these take any value in every cycle."""
        self.m.d.comb += [each.eq(AnySeq(len(each))) for each in map(Value.cast, targets)]

    def anything(self, shape: Any = 1) -> Signal:
        signal = Signal(shape)
        self.free(signal)
        return signal

    def count(self, limit: int, *, clear: Any, step: Any = 1, start: Any = 0) -> Signal:
        """A counter of steps since ``clear``, on top of ``start``. It stops at ``limit``."""
        counter = Signal(range(limit + 2), src_loc_at=1)
        self.m.d.sync += counter.eq(Mux(clear, start, counter + (step & (counter < limit))))
        self.lemma(counter <= limit)
        return counter

    def age(self, start: Any, limit: int) -> Signal:
        """A counter of cycles since ``start``, up to ``limit``; 0 until the first after a reset."""
        started = Signal()
        self.m.d.sync += started.eq(started | start)
        age = self.count(limit, clear=start, step=started, start=1)
        self.lemma(started == (age != 0))
        return age

    def past(self, value: Any) -> Signal:
        """``value`` as it was a cycle ago, and 0 after a reset."""
        earlier = Signal(Value.cast(value).shape())
        self.m.d.sync += earlier.eq(value)
        return earlier

    def stream_rules(self, stream: Any) -> Any:
        """A beat that is refused is offered again, unchanged; and none is offered after a reset."""
        refused, running = self.past(stream.valid & ~stream.ready), self.past(1)
        same = Value.cast(stream.payload) == self.past(stream.payload)
        return implies(refused, stream.valid, same) & implies(stream.valid, running)

    def claim(self, name: str, *conditions: Any) -> None:
        self.claims.setdefault(name, []).extend(conditions)
        self._note_place(conditions)

    def lemma(self, *conditions: Any) -> None:
        """Add conditions that are proved like claims, but only serve to close the induction."""
        self._lemmas += conditions
        self._note_place(conditions)

    def assume(self, *conditions: Any) -> None:
        self.m.d.comb += [Assume(each) for each in conditions]

    def guide(self, target: Any, value: Any) -> None:
        """Drive a free signal in the search for witnesses. In the proof it stays free."""
        self._guides.append(target.eq(value))

    def cover(self, name: str, condition: Any) -> None:
        self._covers[name] = condition

    def fault(self, claim: str, scope: Scope, signal: Signal, value: Any, when: Any = 1) -> None:
        """Add the broken variant that must violate ``claim``: see :meth:`Scope.override`."""
        self._faults[claim] = scope, signal, value, when

    def as_proof(self, broken: str | None = None) -> str:
        """The proof as RTLIL; with ``broken``, of the design with that claim's fault."""
        if broken:
            scope, *change = self._faults[broken]
            scope.override(*change)
        claims = (each for conditions in self.claims.values() for each in conditions)
        for condition in (*claims, *self._lemmas):
            statement = Assert(condition)
            statement.src_loc = self._places[id(condition)]
            self.m.d.comb += statement
        return rtlil.convert(self.m, name=TOP, ports=[])

    def as_witnesses(self) -> tuple[str, list[str]]:
        """The search for witnesses as RTLIL, and what each of its covers stands for."""
        chosen = Signal(range(len(self._faults) + 1))
        goals = {name: (chosen == 0) & each for name, each in self._covers.items()}
        for number, (claim, (scope, signal, value, when)) in enumerate(self._faults.items(), 1):
            scope.override(signal, value, (chosen == number) & when)
            holds = implies(1, *self.claims[claim])
            goals[f"a fault that breaks {claim}"] = (chosen == number) & ~holds
        self.m.domains.sync = domain = ClockDomain(reset_less=True)
        self.m.d.comb += self._guides
        self.m.d.comb += [chosen.eq(AnyConst(len(chosen))), *map(Cover, goals.values())]
        return rtlil.convert(self.m, name=TOP, ports=[domain.clk], emit_src=False), list(goals)

    def _note_place(self, conditions: Iterable[Any]) -> None:
        """Record the caller's line, so that the solver's log names a claim or lemma that fails."""
        caller = sys._getframe(2)
        place = Path(caller.f_code.co_filename).name, caller.f_lineno
        self._places |= dict.fromkeys(map(id, conditions), place)
