"""The main core's predictor: its model on its streams, counting functional coverage."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from ...model.iq import SAMPLE_PORT
from ...model.sage.config import Config
from ...model.sage.ports import PILOT_PORT, PilotPacket, SamplePacket, pilot_packet
from ...model.sage.streams import SageStreams
from ...model.status import Status

_FLAGS = {str(flag.name).lower(): flag for flag in Status if flag < Status.NOT_FINITE}
# Tables are quantised when the core is built, and angles are meant to wrap.
_NEVER_SATURATE = ("phase", "phasor", "twiddle", "offset")
_EVENTS = {
    "status.ok": "a result without flags",
    "framing.short": "a frame with too few samples",
    "framing.one_beat": "a frame of one sample",
    "framing.long": "a frame with too many samples",
    "framing.short_pilots": "a frame after a pilot packet that was too short",
    "framing.long_pilots": "a frame after a pilot packet that was too long",
    "pilots.reloaded": "a frame after other pilots were loaded between frames",
    "pilots.kept_by_reset": "a frame after a reset that followed such a load",
    "tracking.used": "a frame that starts from remembered offsets",
    "tracking.nothing_remembered": "tracking asked for when the antenna's offsets were forgotten",
    "input.silence": "a frame of zeros",
    "input.most_negative": "a sample at the port's negative rail",
}


def cover_points(config: Config) -> dict[str, str]:
    points = {f"status.{name}": f"a result flagged {flag.name}" for name, flag in _FLAGS.items()}
    points |= _EVENTS
    if config.antennas < 256:
        points["tracking.unknown_antenna"] = "tracking asked for on an antenna without memory"
    # Nor can an input overflow a format that holds every word of its port.
    exempt = [*_NEVER_SATURATE]
    for point, port in (("sample", SAMPLE_PORT), ("pilot", PILOT_PORT)):
        kept = config.formats[point]
        exempt += [point] * (kept.integer >= port.integer and kept.fraction >= port.fraction)
    return points | {
        f"saturation.{point}": f"{point} leaves the range of its format"
        for point in config.formats
        if point not in exempt
    }


class SagePredictor:
    """The main core's ``Predictor``. Packets may be fed in pieces."""

    def __init__(self, ports: SageStreams, cover: bool) -> None:
        from ...model.fixed import CoreModel

        self.hits: Counter[str] = Counter()
        self._ports, self._cover = ports, cover
        self._model = CoreModel(ports.config, observe=cover)
        self._overflows: Counter[str] = Counter()
        self._since_load: list[str] = []
        self.reset()

    def reset(self) -> None:
        self._model.reset()
        self._unfinished = {each.name: np.zeros(0, each.dtype) for each in self._ports.streams}
        self._trackable: dict[int, bool] = {}
        self._since_load = ["pilots.kept_by_reset"] if self._since_load else []

    def feed(self, stream: str, beats: np.ndarray) -> Mapping[str, np.ndarray]:
        beats = np.concatenate([self._unfinished[stream], beats])
        ends = np.flatnonzero(beats["last"]) + 1
        *packets, self._unfinished[stream] = np.split(beats, ends)
        if stream == self._ports.pilots.name:
            for packet in packets:
                self._load(packet["data"][:, 0])
            return {}
        if not packets:
            return {}
        results = self._estimate(beats[: ends[-1]], packets)
        if self._cover:
            for packet, result in zip(packets, results, strict=True):
                self._count(packet, result)
            self._count_overflows()
        return {self._ports.results.name: self._ports.result_packets(results)}

    def _estimate(self, beats: np.ndarray, packets: list[np.ndarray]) -> np.ndarray:
        """The model's results, as ``RESULT[frames, beats]``."""
        length = self._ports.config.length
        if all(len(packet) == length for packet in packets):
            frames = beats.reshape(-1, length)
            results = self._model.run(frames["data"], frames["id"][:, 0], frames["user"][:, 0])
            return results.reshape(len(frames), -1)
        given = (SamplePacket(p["data"], int(p["id"][0]), bool(p["user"][0])) for p in packets)
        return np.stack([self._model.process(packet) for packet in given])

    def _load(self, words: np.ndarray) -> None:
        self._model.process(PilotPacket(words))
        self._trackable.clear()
        extra = len(words) - self._ports.config.pilots.size
        fault = "framing.long_pilots" if extra > 0 else "framing.short_pilots"
        other = not np.array_equal(words, pilot_packet(self._ports.config.pilots).words)
        self._since_load = [fault] if extra else ["pilots.reloaded"] * other

    def _count(self, packet: np.ndarray, results: np.ndarray) -> None:
        from ...model.sage.fixed.lane import FORGET

        config = self._ports.config
        statuses, antenna = results["status"].tolist(), int(packet["id"][0])
        events = {
            f"status.{n}": any(s & flag.value for s in statuses) for n, flag in _FLAGS.items()
        }
        halves = np.ascontiguousarray(packet["data"]).view("<i2")
        events |= {
            "status.ok": 0 in statuses,
            "framing.short": len(packet) < config.length,
            "framing.one_beat": len(packet) == 1,
            "framing.long": len(packet) > config.length,
            "input.silence": not halves.any(),
            "input.most_negative": halves.min() == -1 << 15,
            **dict.fromkeys(self._since_load, True),
        }
        if packet["user"][0]:
            known = "used" if self._trackable.get(antenna) else "nothing_remembered"
            events[f"tracking.{known if antenna < config.antennas else 'unknown_antenna'}"] = True
        self._trackable[antenna] = any(not status & FORGET for status in statuses)
        self.hits.update(name for name, met in events.items() if met)

    def _count_overflows(self) -> None:
        totals = Counter({point: use.overflows for point, use in self._model.points().items()})
        self.hits.update({f"saturation.{p}": n for p, n in (totals - self._overflows).items()})
        self._overflows = totals
