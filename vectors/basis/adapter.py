"""The basis core's adapter for `vectors` and `verify`."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...model.axis import Trace, records
from ...model.basis import timing
from ...model.basis.config import BasisConfig
from ...model.basis.ports import RECORD
from ...model.basis.streams import BasisStreams
from ..adapter import Deadline
from .cases import FrameCases
from .predictor import BasisPredictor, cover_points
from .stream_cases import StreamCases
from .trial import BasisTrial


class BasisStimulus(BasisStreams):
    """The basis core's ``Stimulus``."""

    def __init__(self, config: BasisConfig) -> None:
        super().__init__(config)
        directed = StreamCases(self) if config.detects else FrameCases(self)
        self.cases, self.cover_points = directed.cases, cover_points(config)
        self.begin_work, self.resume_work = directed.begin_work, directed.resume_work
        self.frame_cycles, self.timeout = timing.frame_cycles(config), timing.timeout(config)

    def predictor(self, *, cover: bool = False) -> BasisPredictor:
        return BasisPredictor(self, cover)

    def trial(self, frames: int, snr_db: float, rng: np.random.Generator) -> BasisTrial:
        return BasisTrial(self, frames, snr_db, rng)

    def timing(self, case: str, trace: Trace) -> Mapping[str, int]:
        """Both run to a frame's last gain, which follows its last record."""
        gains, samples = trace[self.gains.name], trace[self.samples.name]
        given = gains.cycles[self.gains.ends(gains.beats)]
        if case == "interval" and len(given) > 1:
            return {"interval_cycles": int(np.diff(given).max())}
        if case != "latency" or not len(given):
            return {}
        taken = samples.cycles[self.samples.ends(samples.beats)]
        if self.config.detects:
            beats = trace[self.results.name].beats
            last = records(beats[self.results.ends(beats)], RECORD)
            taken = samples.cycles.take(
                last["arrival"] - last["delay"] + self.config.frame - 1, mode="clip"
            )
        # A faulty design may give any number of packets, and then has no timing.
        if len(given) != len(taken):
            return {}
        return {"latency_cycles": int((given - taken).max())}

    def deadlines(self, case: str, trace: Trace) -> Iterator[Deadline]:
        config = self.config
        declared = {
            "latency_cycles": timing.worst_latency(config),
            "interval_cycles": timing.worst_interval(config),
        }
        if config.detects:
            declared = {"latency_cycles": timing.burst_latency(config)}
        for name, cycles in self.timing(case, trace).items():
            if name in declared:
                yield Deadline(name, cycles, declared[name])
        if config.detects and case == "latency":
            longest = int(np.diff(trace[self.samples.name].cycles).max())
            yield Deadline("cycles_between_samples", longest, config.cycles_per_sample)
