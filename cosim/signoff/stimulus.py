"""The scripts of ``verify``, played in the bulk harness alone."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from ...model.cores import AnyConfig
from ...vectors.adapter import Stimulus, stimulus_of
from ...vectors.sequence import Expect
from ..sim.design import Design, design_of
from ..sim.harness import Harness
from ..verify.bulk import play_in_bulk
from ..verify.schedule import COCOTB, Item, Plan, Prepared
from ..verify.verification import SNR_DB
from .deadlines import Deadlines


class Finding(NamedTuple):
    """How far the scripts got."""

    frames: int
    script: str = ""
    """The first that failed, as ``verify --case`` names it."""
    symptom: str = ""


class Sequences:
    """What ``verify`` plays on Verilator with this seed, in its order."""

    def __init__(self, config: AnyConfig, design: Design, seed: int = 0) -> None:
        self.traffic: Stimulus = stimulus_of(config)
        self.plan = Plan(self.traffic, "verilator", seed, SNR_DB, design.states)
        self._twin, self._deadlines = self.traffic.twin(), Deadlines(config)

    def short(self) -> Iterator[Prepared]:
        """A few frames of every case, as ``verify`` gives them to cocotb."""
        return self._prepared(Item(COCOTB, case, 0) for case in self.plan.cases)

    def long(self) -> Iterator[Prepared]:
        """The bulk rounds that follow, without end."""
        return self._prepared(item for number in count() for item in self.plan.bulk_round(number))

    def default(self) -> Iterator[Prepared]:
        """No more of those rounds than ``verify`` plays when it is not told how many frames."""
        frames = sum(map(self._frames, self.short()))
        for prepared in self.long():
            if prepared.item.case == self.plan.cases[0] and frames >= self.plan.default_frames:
                return
            frames += self._frames(prepared)
            yield prepared

    def _frames(self, prepared: Prepared) -> int:
        results = self.traffic.results
        owed = (step for step in prepared.script.steps if isinstance(step, Expect))
        return sum(int(results.ends(beats).sum()) for name, beats in owed if name == results.name)

    def _prepared(self, items: Iterable[Item]) -> Iterator[Prepared]:
        return (self.plan.prepare(item, self._twin) for item in items)

    def play(self, harness: Harness, scripts: Iterable[Prepared], frames: int = 1 << 62) -> Finding:
        """Until a script fails, the scripts end, or so many frames have been compared."""
        compared = 0
        for prepared in scripts:
            played = play_in_bulk(harness, self.traffic, prepared.script.steps)
            compared += played.score.frames[self.traffic.results.name]
            faults = [*played.score.mismatches[:1], played.fault]
            symptom = faults[0] or self._deadlines.missed(prepared.item.case, played.trace)
            if symptom:
                return Finding(compared, str(prepared.item), str(symptom))
            if compared >= frames:
                break
        return Finding(compared)


def compare_briefly(config: AnyConfig, seed: int = 0) -> Finding:
    """Every case on the exported Verilog, compiled in haste."""
    design = replace(design_of(config), optimise="-O0")
    stimulus = Sequences(config, design, seed)
    with Harness(design, patience=stimulus.traffic.patience) as harness:
        return stimulus.play(harness, stimulus.short())


def compare_at_length(config: AnyConfig, frames: int, seed: int = 0) -> Finding:
    """At least so many frames of the bulk rounds on the exported Verilog."""
    design = design_of(config, watch_states=True)
    stimulus = Sequences(config, design, seed)
    with Harness(design, patience=stimulus.traffic.patience) as harness:
        return stimulus.play(harness, stimulus.long(), frames)
