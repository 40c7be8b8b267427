"""Fault injection: how many random mutants of a core the scripts of ``verify`` catch."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...model.cores import AnyConfig
from ...model.errors import CheckError
from ..sim.design import Design
from ..sim.harness import Harness
from ..verify.schedule import Prepared
from .equivalence import EquivalenceChecker
from .mutants import SELECT, Mutant, Netlist
from .stimulus import Finding, Sequences


@dataclass(frozen=True)
class Injection:
    """Every mutant is in one of the three."""

    caught: dict[Mutant, Finding]
    equivalent: list[Mutant]
    survivors: list[Mutant]


def inject(config: AnyConfig, count: int, seed: int = 0) -> Injection:
    """Play what ``verify`` plays by default to each of ``count`` mutants, until it is caught."""
    netlist = Netlist(config)
    drawn = netlist.draw(count, seed)
    design = netlist.design(drawn)
    stimulus = Sequences(config, design)
    caught = dict(_catch(design, drawn, stimulus, list(stimulus.short())))
    checker = EquivalenceChecker(netlist.module)
    equivalent = [each for each in drawn if each not in caught and checker.is_equivalent(each)]
    alive = [each for each in drawn if each not in (*caught, *equivalent)]
    if alive:
        # A design that holds fewer mutants runs faster.
        caught.update(_catch(netlist.design(alive), alive, stimulus, list(stimulus.default())))
    return Injection(caught, equivalent, [each for each in alive if each not in caught])


def _catch(
    design: Design, mutants: Sequence[Mutant], stimulus: Sequences, scripts: Sequence[Prepared]
) -> Iterator[tuple[Mutant, Finding]]:
    def play(number: int) -> Finding:
        # A new harness each time, since a fault can spoil memories that a reset keeps.
        with Harness(design, patience=stimulus.traffic.patience) as harness:
            harness.offer(SELECT.name, SELECT.beats([number]))
            harness.wait(SELECT.name)
            return stimulus.play(harness, scripts)

    if (control := play(0)).script:
        raise CheckError(f"with no mutant switched on, {control.script} fails: {control.symptom}")
    for number, mutant in enumerate(mutants, 1):
        if (finding := play(number)).script:
            yield mutant, finding
