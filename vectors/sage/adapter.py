"""The main core's adapter for `vectors` and `verify`."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ...model.axis import Trace
from ...model.sage.streams import SageStreams
from ...model.sage.timing import frame_cycles, timeout
from ..adapter import Case
from ..sequence import Script
from .cases import SageCases
from .predictor import SagePredictor, cover_points
from .trial import SageTrial


class SageStimulus(SageStreams):
    """See ``Stimulus``."""

    @property
    def frame_cycles(self) -> int:
        return frame_cycles(self.config)

    @property
    def patience(self) -> int:
        return timeout(self.config)

    @cached_property
    def _cases(self) -> SageCases:
        return SageCases(self, self.frame_cycles)

    @property
    def cases(self) -> Mapping[str, Case]:
        return self._cases.by_name()

    @property
    def cover_points(self) -> Mapping[str, str]:
        return cover_points(self.config)

    def twin(self, *, cover: bool = False) -> SagePredictor:
        return SagePredictor(self, cover)

    def trial(self, frames: int, snr_db: float, rng: np.random.Generator) -> SageTrial:
        return SageTrial(self, frames, snr_db, rng)

    def begin_work(self, script: Script, rng: np.random.Generator) -> None:
        self._cases.begin_work(script, rng)

    def resume_work(self, script: Script, rng: np.random.Generator) -> None:
        self._cases.resume_work(script, rng)

    def timing(self, case: str, trace: Trace) -> Mapping[str, int]:
        taken, given = (
            trace[stream.name].cycles[stream.ends(trace[stream.name].beats)]
            for stream in (self.samples, self.results)
        )
        if case == "latency":
            return {"latency_cycles": int((given - taken).max())}
        return {"interval_cycles": int(np.diff(given).max())} if case == "interval" else {}
