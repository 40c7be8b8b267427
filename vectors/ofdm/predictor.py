"""The OFDM core's predictor: its model on its streams, counting functional coverage."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from ...model.ofdm import OfdmConfig
from ...model.ofdm.ports import CoreOutput
from ...model.ofdm.streams import OfdmStreams
from ...model.status import Status

_FLAGS = (Status.SATURATED, Status.BAD_FRAMING, Status.NO_SIGNAL, Status.MISFIT)
_EVENTS = {
    "status.ok": "a packet without flags",
    "stream.one_beat": "a stream of one sample",
    "stream.no_packet": "a stream without a packet",
    "stream.follows_another": "a packet in a stream that follows another without a reset",
    "packet.at_first_sample": "a packet that begins with its stream",
    "packet.back_to_back": "preambles as close together as they can be",
    "weights.changed": "a packet after weights were loaded",
    "input.silence": "a stream of zeros",
    "input.most_negative": "a sample at the port's negative rail",
    "saturation.corrected": "a corrected sample leaves the range of its format",
}


def cover_points(config: OfdmConfig) -> dict[str, str]:
    points = {
        f"status.{str(flag.name).lower()}": f"a packet flagged {flag.name}"
        for flag in (_FLAGS[:2] if config.detector else _FLAGS[:3]) + _FLAGS[3:] * config.fold_check
    }
    if config.windows[0].start > 8 and config.detector:
        points["packet.before_first_sample"] = "a packet that began before its stream"
    if config.antennas > 1:
        points["weights.zero"] = "a packet while an antenna has no weight"
    return points | _EVENTS


class OfdmPredictor:
    """The OFDM core's ``Predictor``. It answers a stream once its last beat has been fed."""

    def __init__(self, ports: OfdmStreams) -> None:
        from ...model.ofdm.fixed import OfdmCoreModel

        self.hits: Counter[str] = Counter()
        self._ports, self._model = ports, OfdmCoreModel(ports.config)
        self._overflows = 0
        self.reset()

    def reset(self) -> None:
        self._model.reset()
        self._unfinished = np.zeros(0, self._ports.samples.dtype)
        self._circumstances: set[str] = set()

    def feed(self, stream: str, beats: np.ndarray) -> Mapping[str, np.ndarray]:
        ports = self._ports
        if stream == ports.weights.name:
            weights = beats["data"][-1].copy().view(np.uint8)[: ports.config.antennas]
            self._model.set_weights(weights)
            self._circumstances -= {"weights.zero"}
            self._circumstances |= {"weights.changed", *["weights.zero"] * (not weights.all())}
            return {}
        beats = np.concatenate([self._unfinished, beats])
        *streams, self._unfinished = np.split(beats, np.flatnonzero(beats["last"]) + 1)
        outputs = [self._process(each) for each in streams]
        return ports.output_beats(outputs) if outputs else {}

    def _process(self, beats: np.ndarray) -> CoreOutput:
        words = np.ascontiguousarray(beats["data"])
        output = self._model.process(words, beats["user"] != 0, last=True)
        starts, statuses = output.packets["start"].astype(np.int32), output.packets["status"]
        closest = self._ports.config.preamble.length + self._ports.config.least_gap
        overflows = self._model.observed()["corrected"][1]
        events = {f"status.{str(f.name).lower()}": (statuses & f.value).any() for f in _FLAGS} | {
            "status.ok": 0 in statuses,
            "stream.one_beat": len(words) == 1,
            "stream.no_packet": not len(starts),
            "packet.at_first_sample": (np.abs(starts) <= 2).any(),
            "packet.before_first_sample": (starts < -2).any(),
            "packet.back_to_back": (np.diff(starts) <= closest + 2).any(),
            "input.silence": not words.any(),
            "input.most_negative": words.view("<i2").min() == -1 << 15,
            "saturation.corrected": overflows > self._overflows,
            **dict.fromkeys(self._circumstances, len(starts) > 0),
        }
        self._overflows = overflows
        self._circumstances.add("stream.follows_another")
        self.hits.update(name for name, met in events.items() if met)
        return output
