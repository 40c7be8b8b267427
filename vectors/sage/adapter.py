"""The main core's adapter for `vectors` and `verify`."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...model.axis import Trace
from ...model.sage.timing import frame_cycles, timeout, worst_interval, worst_latency
from ..adapter import Deadline
from .cases import SageCases
from .predictor import SagePredictor, cover_points
from .trial import SageTrial


class SageStimulus(SageCases):
    """The main core's ``Stimulus``."""

    @property
    def frame_cycles(self) -> int:
        return frame_cycles(self.config)

    @property
    def timeout(self) -> int:
        return timeout(self.config)

    @property
    def cover_points(self) -> Mapping[str, str]:
        return cover_points(self.config)

    def predictor(self, *, cover: bool = False) -> SagePredictor:
        return SagePredictor(self, cover)

    def trial(self, frames: int, snr_db: float, rng: np.random.Generator) -> SageTrial:
        return SageTrial(self, frames, snr_db, rng)

    def timing(self, case: str, trace: Trace) -> Mapping[str, int]:
        taken, given = (
            trace[stream.name].cycles[stream.ends(trace[stream.name].beats)]
            for stream in (self.samples, self.results)
        )
        if case == "latency":
            return {"latency_cycles": int((given - taken).max())}
        return {"interval_cycles": int(np.diff(given).max())} if case == "interval" else {}

    def deadlines(self, case: str, trace: Trace) -> Iterator[Deadline]:
        declared = {"latency_cycles": worst_latency, "interval_cycles": worst_interval}
        for name, cycles in self.timing(case, trace).items():
            yield Deadline(name, cycles, declared[name](self.config))
