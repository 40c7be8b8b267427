"""The main core's adapter for `vectors` and `verify`."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ...model.axis import Trace
from ...model.likelihood.search import search_size
from ...model.sage.streams import SageStreams
from ..adapter import Case
from ..sequence import Script
from .cases import SageCases
from .predictor import SagePredictor, cover_points
from .trial import SageTrial

# Cycles that a pass over the frame spends in pipelines, the divider and the controller.
_PASS_OVERHEAD = 80


class SageStimulus(SageStreams):
    """See ``Stimulus``."""

    def _cycles(self, sweeps: int, searches: int) -> int:
        config, size = self.config, search_size(self.config.length)
        passes = 1 if config.method == "px-sage" else 2
        sweep = passes * (config.length + _PASS_OVERHEAD)
        search = size * size.bit_length() // 2 + config.length
        return config.length + config.transmitters * (sweeps * sweep + searches * search)

    @property
    def frame_cycles(self) -> int:
        config = self.config
        usual = config.search_sweeps + (2 if config.method == "px-sage" else 20)
        return self._cycles(min(usual, config.max_sweeps), config.search_sweeps)

    @property
    def patience(self) -> int:
        config = self.config
        sweeps = max(config.max_sweeps, config.tracking_sweeps)
        return 10_000 + 8 * config.lanes * self._cycles(sweeps, config.search_sweeps)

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
