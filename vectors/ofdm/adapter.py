"""The OFDM core's adapter for `vectors` and `verify`."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ...model.axis import Trace, records
from ...model.iq import pack_iq
from ...model.ofdm import find_packets
from ...model.ofdm.ports import PACKET
from ...model.ofdm.receiver import decode_packets
from ...model.ofdm.scoring import at_port, by_true_packet, marked_starts, traffic_bound
from ...model.ofdm.streams import OfdmStreams
from ...model.ofdm.survey import weight_words
from ...model.ofdm.timing import frame_cycles
from ..adapter import Case, Errors
from ..sequence import Script
from .cases import OfdmCases
from .predictor import OfdmPredictor, cover_points


class OfdmTrial:
    """One stream of the configuration's scenario, with the weights that its noise calls for."""

    def __init__(
        self, ports: OfdmStreams, frames: int, snr_db: float, rng: np.random.Generator
    ) -> None:
        self._ports, self._config = ports, ports.config
        self._drawn = ports.config.draw(frames, snr_db, rng)
        self._weights = 1 / self._drawn.noise_variance

    def send(self, script: Script) -> None:
        ports, words = self._ports, pack_iq(at_port(self._drawn).T)
        weights, _ = weight_words(self._weights, np.ones(self._config.antennas), trim=False)
        script.send(ports.weights.name, ports.weight_beat(weights))
        marks = np.isin(np.arange(len(words)), self._drawn.start)
        script.send(ports.samples.name, ports.sample_beats(words, marks))

    def truth(self) -> Mapping[str, np.ndarray]:
        drawn = self._drawn
        bound = traffic_bound(self._config, drawn)
        return {"start": drawn.start, "offset": drawn.cfo, "offset_bound": bound}

    def errors(self, trace: Trace) -> Errors:
        found = decode_packets(records(trace[self._ports.results.name].beats, PACKET))
        found.sort(order="start")
        return self._errors(found["start"], found["cfo"])

    def reference_errors(self) -> Errors:
        config, drawn = self._config, self._drawn
        starts = marked_starts(config, drawn)
        found = find_packets(drawn.samples, config, weights=self._weights, starts=starts)
        return self._errors(found.start, found.cfo)

    def _errors(self, starts: np.ndarray, cfo: np.ndarray) -> Errors:
        config, drawn = self._config, self._drawn
        error = by_true_packet(config, drawn, starts, cfo) - drawn.cfo
        return {"offset": error / np.sqrt(traffic_bound(config, drawn))}


class OfdmStimulus(OfdmStreams):
    """See ``Stimulus``. A frame is a packet."""

    @property
    def frame_cycles(self) -> int:
        return frame_cycles(self.config)

    @cached_property
    def _cases(self) -> OfdmCases:
        return OfdmCases(self)

    @property
    def cases(self) -> Mapping[str, Case]:
        return self._cases.by_name()

    @property
    def cover_points(self) -> Mapping[str, str]:
        return cover_points(self.config)

    def twin(self, *, cover: bool = False) -> OfdmPredictor:
        return OfdmPredictor(self)

    def trial(self, frames: int, snr_db: float, rng: np.random.Generator) -> OfdmTrial:
        return OfdmTrial(self, frames, snr_db, rng)

    def begin_work(self, script: Script, rng: np.random.Generator) -> None:
        self._cases.begin_work(script, rng)

    def resume_work(self, script: Script, rng: np.random.Generator) -> None:
        self._cases.resume_work(script, rng)

    def timing(self, case: str, trace: Trace) -> Mapping[str, int]:
        """Latency runs from a preamble's last sample to its result."""
        taken, (beats, given) = trace[self.samples.name].cycles, trace[self.results.name]
        if case == "latency" and len(given):
            ends = decode_packets(records(beats, PACKET))["start"] + self.config.preamble.length - 1
            return {"latency_cycles": int((given - taken.take(ends, mode="clip")).max())}
        if case == "interval" and len(given) > 1:
            return {"interval_cycles": int(np.diff(given).max())}
        return {}
