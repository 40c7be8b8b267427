"""Fault injection: how many random mutants of a core the sequences of ``verify`` catch."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

from ...model.cores import AnyConfig
from ...model.errors import CheckError
from ..sim.design import Design
from ..sim.harness import Harness
from ..verify.regression import Failure, Regression
from ..verify.schedule import Schedule
from .equivalence import EquivalenceChecker
from .mutants import SELECT, Mutant, Netlist


@dataclass(frozen=True)
class Injection:
    """The fate of the mutants. Each is in exactly one of the three groups."""

    caught: Mapping[Mutant, object]
    """Each with the failure that it caused."""
    equivalent: list[Mutant]
    survivors: list[Mutant]


def inject(config: AnyConfig, count: int, seed: int = 0) -> Injection:
    """Play what ``verify`` plays by default to each of ``count`` mutants, until it is caught."""
    netlist = Netlist(config)
    drawn = netlist.draw(count, seed)
    design = netlist.design(drawn)
    schedule = Schedule(config, states=design.states, cover=False)
    # Every mutant gets the same sequences, so the model runs once for each of them.
    schedule.prepare = cache(schedule.prepare)  # pyright: ignore[reportAttributeAccessIssue]
    caught = dict(_catch(design, drawn, schedule, 0))
    checker = EquivalenceChecker(netlist.module)
    equivalent = [each for each in drawn if each not in caught and checker.is_equivalent(each)]
    alive = [each for each in drawn if each not in (*caught, *equivalent)]
    if alive:
        # A design that holds fewer mutants runs faster.
        caught.update(_catch(netlist.design(alive), alive, schedule, schedule.default_frames))
    return Injection(caught, equivalent, [each for each in alive if each not in caught])


def _catch(
    design: Design, mutants: Sequence[Mutant], schedule: Schedule, frames: int
) -> Iterator[tuple[Mutant, Failure]]:
    def play(number: int) -> Failure | None:
        # A new harness each time, since a fault can spoil memories that a reset keeps.
        with Harness(design, timeout=schedule.stimulus.timeout) as harness:
            harness.offer(SELECT.name, SELECT.beats([number]))
            harness.wait(SELECT.name)
            return Regression(design, schedule).run_in(harness, frames)

    if control := play(0):
        raise CheckError(f"with no mutant switched on, {control.name} fails: {control.symptom}")
    for number, mutant in enumerate(mutants, 1):
        if failure := play(number):
            yield mutant, failure
