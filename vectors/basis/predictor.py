"""The basis core's predictor: its model on its streams, counting functional coverage."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from ...model.basis.config import BasisConfig
from ...model.basis.ports import Results
from ...model.basis.streams import BasisStreams
from ...model.basis.tables import basis_packet
from ...model.sage.ports import PilotPacket, SamplePacket
from ...model.status import Status

_FLAGS = {
    f"status.{str(flag.name).lower()}": flag
    for flag in Status
    if flag not in (Status.GUARDED, Status.NOT_FINITE)
}
_SATURATING = ("residual", "product", "gain", "weighted", "replica", "moment", "step", "error")
_EVENTS = {
    "status.ok": "a link without flags",
    "status.mixed": "a frame with a sound link and a flagged one",
    "pilots.reloaded": "a frame after other waveforms were loaded",
}
_FRAME_EVENTS = {
    "framing.short": "a frame with too few samples",
    "framing.long": "a frame with too many samples",
    "tracking.asked": "a frame that asks for tracking",
}
_STREAM_EVENTS = {
    "stream.one_beat": "a stream of one sample",
    "stream.no_burst": "a stream without a reported burst",
    "burst.dropped": "a burst that came while the estimator was taken",
}


def cover_points(config: BasisConfig) -> dict[str, str]:
    points = {name: f"a link flagged {flag.name}" for name, flag in _FLAGS.items()} | _EVENTS
    if config.transmitters == 1:
        del points["status.mixed"]
    if config.delays > 1 and not config.detects:
        points |= {"delay.first": "a link at a delay of 0", "delay.last": "one at the largest"}
    points |= {f"saturation.{point}": f"{point} leaves its format's range" for point in _SATURATING}
    return points | (_STREAM_EVENTS if config.detects else _FRAME_EVENTS)


class BasisPredictor:
    """The basis core's ``Predictor``. It answers a packet or a stream once its last beat is fed."""

    def __init__(self, ports: BasisStreams, cover: bool) -> None:
        from ...model.basis.fast.core import BasisModel
        from ...model.basis.fixed.receiver import ReceiverModel

        self.hits: Counter[str] = Counter()
        self._ports, self._cover, self._reloaded = ports, cover, False
        self._model = BasisModel(ports.config, observe=cover)
        self._receiver = ReceiverModel(self._model) if ports.config.detects else None
        self._overflows: Counter[str] = Counter()
        self.reset()

    def reset(self) -> None:
        (self._receiver or self._model).reset()
        self._unfinished = {each.name: np.zeros(0, each.dtype) for each in self._ports.streams}

    def feed(self, stream: str, beats: np.ndarray) -> Mapping[str, np.ndarray]:
        beats = np.concatenate([self._unfinished[stream], beats])
        *packets, self._unfinished[stream] = np.split(beats, np.flatnonzero(beats["last"]) + 1)
        if stream == self._ports.pilots.name:
            for words in (packet["data"][:, 0] for packet in packets):
                self._model.process(PilotPacket(words))
                self._reloaded = not np.array_equal(words, basis_packet(self._ports.config).words)
            return {}
        answers = [self._answer(packet) for packet in packets]
        return {
            name: np.concatenate([each[name] for each in answers]) for name in (answers or [{}])[0]
        }

    def _answer(self, packet: np.ndarray) -> dict[str, np.ndarray]:
        ports, words = self._ports, packet["data"][:, 0]
        if self._receiver:
            received = self._receiver.process(words, packet["id"], last=True)
            events = {
                "stream.one_beat": len(words) == 1,
                "stream.no_burst": not len(received.results.records),
                "burst.dropped": len(received.dropped) > 0,
            }
            self._count(received.results, events)
            return ports.received_beats(received)
        results = self._model.process(
            SamplePacket(words, int(packet["id"][0]), bool(packet["user"][0]))
        )
        events = {
            "framing.short": len(words) < ports.config.frame,
            "framing.long": len(words) > ports.config.frame,
            "tracking.asked": bool(packet["user"][0]),
            "delay.first": 0 in results.records["delay"],
            "delay.last": ports.config.max_delay in results.records["delay"],
        }
        self._count(results, events)
        return ports.result_beats(results)

    def _count(self, results: Results, events: Mapping[str, bool]) -> None:
        if not self._cover:
            return
        status = results.records["status"]
        met = {name: (status & flag.value).any() for name, flag in _FLAGS.items()} | dict(events)
        met["status.ok"], met["pilots.reloaded"] = 0 in status, self._reloaded and len(status) > 0
        met["status.mixed"] = (status.any(axis=1) & ~status.all(axis=1)).any()
        totals = Counter({point: use.overflows for point, use in self._model.points().items()})
        self.hits.update(name for name, each in met.items() if each)
        self.hits.update({f"saturation.{p}": n for p, n in (totals - self._overflows).items()})
        self._overflows = totals
