"""The schedule of a mapped design, which leaves out whatever the design does not offer."""

from collections.abc import Sequence

import numpy as np

from ...model.sage.config import Config
from ...vectors.sequence import Idle, Pace, Reset, StreamSequence
from ..ports.layout import Layout
from .mapped import REST_CYCLES, MappedStimulus
from .schedule import COCOTB, Schedule, Scheduled, SequenceName


class MappedSchedule(Schedule):
    """The sequences that a design with this ``layout`` can be expected to pass."""

    def __init__(
        self, config: Config, layout: Layout, simulator: str, seed: int, snr_db: Sequence[float]
    ) -> None:
        super().__init__(config, simulator, seed, snr_db, statistical=True)
        interface = self._interface = layout.interface
        self.stimulus = self._mapped = MappedStimulus(config, layout)
        lacks = {
            "interval": (
                not self._mapped.overlaps,
                "each frame is sent after the last one's result",
            ),
            "resets": (not interface.reset, "the design has no reset"),
            "stall": (not interface.results.ready, "the design's results have no ready"),
        }
        others = [case for case in self.cases if case not in ("latency", *lacks)]
        self.cases = ["latency", *(case for case, (lacking, _) in lacks.items() if not lacking)]
        self.skipped = {f"case.{case}": why for case, (lacking, why) in lacks.items() if lacking}
        why = "they need the streams and the status flags of sagesync's core"
        self.skipped |= {f"case.{case}": why for case in others}
        for quantity, number in (("offset", "offset"), ("gain", "gain_re")):
            if number not in interface.results.numbers:
                self.skipped[f"results.{quantity}"] = f"the design gives no {quantity}"
        self.skipped["results.bits"] = "the design's words are not compared with the model's"

    def frames(self, runner: str, case: str) -> int:
        if runner == COCOTB and case not in self.trials:
            # cocotb's time goes into the beats, and hardly any into the wait for a result.
            return int(np.clip(1000 // self._mapped.frame_beats, 2, 16))
        return super().frames(runner, case)

    def cocotb_round(self, number: int) -> list[SequenceName]:
        trials = self.trials if self.trial_runner == COCOTB else ()
        return [SequenceName(COCOTB, case, number) for case in (*self.cases, *trials)]

    def prepare(self, name: SequenceName) -> Scheduled:
        """That sequence, with no gap or stall that the design has no port to hear of."""
        scheduled = super().prepare(name)
        samples, results = self._interface.samples, self._interface.results
        pauses = bool(samples.valid and results.valid and not samples.contiguous)
        steps, scheduled.sequence.steps = scheduled.sequence.steps, []
        for step in steps:
            if isinstance(step, Pace):
                step = Pace(step.gaps * pauses, step.stalls * bool(results.ready), step.seed)
            rest = [Idle(REST_CYCLES + (samples.frame_idle or 0))] * isinstance(step, Reset)
            scheduled.sequence.steps += [step, *rest]
        return scheduled

    def _until_cut(self, sequence: StreamSequence, rng: np.random.Generator) -> None:
        """Most resets are timed from the last sample, to meet a result that is on its way."""
        if rng.random() < 0.75:
            sequence.wait(self._mapped.samples.name, self._mapped.beats_after_last)
        # The design's latency is not known, so every order of magnitude gets its share.
        sequence.idle(int(np.expm1(rng.uniform(0, np.log(self.stimulus.frame_cycles)))))
