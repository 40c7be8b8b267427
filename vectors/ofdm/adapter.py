"""The OFDM core's adapter for `vectors` and `verify`."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...model.axis import Trace, records
from ...model.ofdm.host.engine import decode_packets
from ...model.ofdm.ports import PACKET
from ...model.ofdm.timing import frame_cycles, stalled_latency, timeout
from ..adapter import Deadline
from .cases import OfdmCases
from .predictor import OfdmPredictor, cover_points
from .trial import OfdmTrial


class OfdmStimulus(OfdmCases):
    """The OFDM core's ``Stimulus``. A frame is a packet."""

    @property
    def frame_cycles(self) -> int:
        return frame_cycles(self.config)

    @property
    def timeout(self) -> int:
        return timeout(self.config)

    @property
    def cover_points(self) -> Mapping[str, str]:
        return cover_points(self.config)

    def predictor(self, *, cover: bool = False) -> OfdmPredictor:
        return OfdmPredictor(self)

    def trial(self, frames: int, snr_db: float, rng: np.random.Generator) -> OfdmTrial:
        return OfdmTrial(self, frames, snr_db, rng)

    def timing(self, case: str, trace: Trace) -> Mapping[str, int]:
        """Latency runs from a preamble's last sample to its result."""
        taken, (beats, given) = trace[self.samples.name].cycles, trace[self.results.name]
        if case == "latency" and len(given):
            ends = decode_packets(records(beats, PACKET))["start"] + self.config.preamble.length - 1
            return {"latency_cycles": int((given - taken.take(ends, mode="clip")).max())}
        if case == "interval" and len(given) > 1:
            return {"interval_cycles": int(np.diff(given).max())}
        return {}

    def deadlines(self, case: str, trace: Trace) -> Iterator[Deadline]:
        """A sample's delay. The model tells which detections, dropped ones too, must wait."""
        from ...model.ofdm.fixed import OfdmCoreModel

        if case in ("latency", "interval"):
            beats, taken = trace[self.samples.name]
            model = OfdmCoreModel(self.config, correct=False)
            model.process(beats["data"], beats["user"] != 0, last=True)
            delay = int((trace[self.corrected.name].cycles - taken).max())
            declared = stalled_latency(self.config, model.detections.tolist())
            yield Deadline("sample_delay", delay, declared)
