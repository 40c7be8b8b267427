"""Frames or bursts of the basis core's scenario, and the errors made on them."""

from collections.abc import Mapping

import numpy as np

from ...model.arrays import wrap_cycles
from ...model.axis import Trace
from ...model.basis.bursts import draw_bursts
from ...model.basis.reference import float_reference
from ...model.basis.scaling import Fitted, scale_frames
from ...model.basis.streams import BasisStreams
from ...model.iq import pack_iq
from ..adapter import Errors
from ..sequence import StreamSequence


class BasisTrial:
    """The configuration's scenario at the nominal level."""

    def __init__(
        self, ports: BasisStreams, frames: int, snr_db: float, rng: np.random.Generator
    ) -> None:
        self._ports, config = ports, ports.config
        self._bursts = draw_bursts(config, frames, snr_db, rng) if config.detects else None
        self._drawn = self._bursts.frames if self._bursts else config.draw_with(rng, frames, snr_db)
        self._rows = scale_frames(self._drawn.samples, config).rows

    def send(self, sequence: StreamSequence) -> None:
        ports, bursts = self._ports, self._bursts
        beats = (
            ports.stream_beats(pack_iq(bursts.stream))
            if bursts
            else ports.frames(pack_iq(self._rows))
        )
        sequence.send(ports.samples.name, beats)

    def truth(self) -> Mapping[str, np.ndarray]:
        drawn, starts = self._drawn, self._bursts.starts[:, None] if self._bursts else 0
        return {
            "offset": drawn.cfo[:, 0],
            "arrival": starts + drawn.delay[:, 0],
            "offset_bound": drawn.bound.cfo[:, 0],
        }

    def errors(self, trace: Trace) -> Errors:
        config, bursts = self._ports.config, self._bursts
        results = self._ports.results_of({name: each.beats for name, each in trace.items()})
        return self._errors(
            bursts.matched(results, config) if bursts else Fitted.of_results(results, config)
        )

    def reference_errors(self) -> Errors:
        return self._errors(float_reference(self._rows, self._ports.config))

    def _errors(self, fitted: Fitted) -> Errors:
        drawn = self._drawn
        return {
            "offset": wrap_cycles(fitted.cfo - drawn.cfo[:, 0]) / np.sqrt(drawn.bound.cfo[:, 0])
        }
