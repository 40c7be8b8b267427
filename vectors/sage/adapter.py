"""The main core's adapter for `vectors` and `verify`."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...model.axis import Trace
from ...model.sage.ports import RESULT
from ...model.sage.timing import frame_cycles, timeout, worst_interval, worst_latency
from ..adapter import Deadline
from .cases import SageCases
from .predictor import SagePredictor, cover_points
from .trial import SageTrial

_TIMED = ("latency", "interval")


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
        if case not in _TIMED:
            return {}
        asked = self._asked_to_track(trace)
        # A faulty design may give any number of packets, and then has no timing.
        if self.results.ends(trace[self.results.name].beats).sum() != len(asked):
            return {}
        searched = self._cycles(case, trace)[~asked]
        return {f"{case}_cycles": int(searched.max())}

    def deadlines(self, case: str, trace: Trace) -> Iterator[Deadline]:
        """Tracked frames are held to their own figure, and a beat of mixed lanes to neither."""
        if case not in _TIMED:
            return
        cycles, tracked = self._cycles(case, trace), self._tracked(trace)
        for prefix, tracking in (("", False), ("tracked_", True)):
            chosen = cycles[(tracked == tracking).all(axis=1)]
            if len(chosen):
                declared = (worst_latency if case == "latency" else worst_interval)(
                    self.config, tracking
                )
                yield Deadline(f"{prefix}{case}_cycles", int(chosen.max()), declared)

    def _cycles(self, case: str, trace: Trace) -> np.ndarray:
        """Each frame's latency, or its interval from the frame before."""
        taken, given = (
            trace[stream.name].cycles[stream.ends(trace[stream.name].beats)]
            for stream in (self.samples, self.results)
        )
        return given - taken if case == "latency" else np.diff(given, prepend=given[0])

    def _asked_to_track(self, trace: Trace) -> np.ndarray:
        return trace[self.samples.name].beats["user"].reshape(-1, self.config.length)[:, 0] != 0

    def _tracked(self, trace: Trace) -> np.ndarray:
        """``[frames, lanes]``: which began from remembered offsets. Timed cases use one antenna."""
        from ...model.sage.fixed.lane import FORGET

        config, asked = self.config, self._asked_to_track(trace)[:, None]
        results = np.ascontiguousarray(trace[self.results.name].beats["data"]).view(RESULT)
        statuses = results["status"].reshape(-1, config.lanes, config.transmitters)[..., 0]
        return asked & np.pad((statuses[:-1] & FORGET) == 0, ((1, 0), (0, 0)))
