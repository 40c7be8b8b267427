"""Packets of the OFDM core's scenario, and the errors made on them."""

from collections.abc import Mapping

import numpy as np

from ...model.axis import Trace, records
from ...model.iq import pack_iq
from ...model.ofdm import find_packets
from ...model.ofdm.host.engine import decode_packets
from ...model.ofdm.ports import PACKET
from ...model.ofdm.scoring import at_port, by_true_packet, marked_starts, traffic_bound
from ...model.ofdm.source import weight_words
from ...model.ofdm.streams import OfdmStreams
from ..adapter import Errors
from ..sequence import StreamSequence


class OfdmTrial:
    """One stream of the configuration's scenario, with the weights that its noise calls for."""

    def __init__(
        self, ports: OfdmStreams, frames: int, snr_db: float, rng: np.random.Generator
    ) -> None:
        self._ports, self._config = ports, ports.config
        self._drawn = ports.config.draw(frames, snr_db, rng)
        self._weights = 1 / self._drawn.noise_variance

    def send(self, sequence: StreamSequence) -> None:
        ports, words = self._ports, pack_iq(at_port(self._drawn).T)
        weights, _ = weight_words(self._weights, np.ones(self._config.antennas), trim=False)
        sequence.send(ports.weights.name, ports.weight_beat(weights))
        marks = np.isin(np.arange(len(words)), self._drawn.start)
        sequence.send(ports.samples.name, ports.sample_beats(words, marks))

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
        found = find_packets(
            drawn.samples, config, weights=self._weights, starts=starts, tune=False
        )
        return self._errors(found.start, found.cfo)

    def _errors(self, starts: np.ndarray, cfo: np.ndarray) -> Errors:
        config, drawn = self._config, self._drawn
        error = by_true_packet(config, drawn, starts, cfo) - drawn.cfo
        return {"offset": error / np.sqrt(traffic_bound(config, drawn))}
