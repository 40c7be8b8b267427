"""The OFDM core's bit-accurate model, which has the core's words but no notion of time."""

import numpy as np

from ...errors import InputError
from ...iq import OFFSET_FRACTION, SAMPLE_PORT
from ...status import Status
from ..chain import Chain
from ..config import OfdmConfig
from ..detection import Scores
from ..ports import FULL_WEIGHT, PACKET, CoreOutput
from .dc import DcFilter, DcTracker
from .derotator import Derotator
from .detector import Detector
from .estimator import Estimator
from .words import Datapath, from_parts, to_parts


class _FixedChain(Chain):
    def __init__(
        self, config: OfdmConfig, weights: np.ndarray, path: Datapath, *, correct: bool
    ) -> None:
        super().__init__(config, weights, correct=correct)
        self._dc_filter = DcFilter(config.dc_window, path)
        self._tracker = DcTracker(config.antennas)
        self._detector = Detector(config.detector) if config.detector else None
        self._estimator, self._derotator = Estimator(config, path), Derotator(path)

    def _filter(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._dc_filter(samples)

    def _track(self, samples: np.ndarray) -> np.ndarray:
        return self._tracker(samples)

    def _score(self, filtered: np.ndarray) -> Scores:
        assert self._detector
        return self._detector(filtered)

    def _estimate(self, preambles: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        offset, signal, noise = self._estimator(preambles, self.weights)
        return np.ldexp(offset, -self.config.formats["offset"].width), signal, noise

    def _derotate(
        self, samples: np.ndarray, dc: np.ndarray, cfo: np.ndarray, age: np.ndarray
    ) -> np.ndarray:
        offset = np.ldexp(cfo, self.config.formats["offset"].width).astype(np.int64)
        return self._derotator(samples, dc, offset, age)


class OfdmCoreModel:
    """The bit-accurate model of the OFDM core. Gaps between beats change none of its output.

    With ``correct=False`` it leaves out the corrected samples, and is faster.
    """

    def __init__(self, config: OfdmConfig, *, correct: bool = True) -> None:
        self.config, self._correct = config, correct
        self._path = Datapath(config.formats)
        self.detections = np.zeros(0, np.int64)
        """The starts of the last call's detections, those that gave no packet included."""
        self.reset()

    def reset(self) -> None:
        """As ``rst``: the stream is dropped and the weights are equal again."""
        self._begin(np.full(self.config.antennas, FULL_WEIGHT))

    def set_weights(self, words: np.ndarray) -> None:
        """One beat on ``s_weight``: a whole number up to 255 for each antenna."""
        weights = np.array(words, np.int64)
        if weights.shape != (self.config.antennas,) or (weights & ~FULL_WEIGHT).any():
            raise InputError(f"give {self.config.antennas} weights from 0 to {FULL_WEIGHT}")
        self._chain.weights = weights

    def process(
        self, words: np.ndarray, marks: np.ndarray | None = None, *, last: bool = False
    ) -> CoreOutput:
        """Further beats on ``s_axis``: uint32 ``[samples, antennas]``, and their ``tuser``.

        With ``last`` the final beat has ``tlast``: everything comes out, and a new stream follows.
        """
        words = np.ascontiguousarray(words, "<u4")
        if words.ndim != 2 or words.shape[1] != self.config.antennas or not len(words):
            raise InputError(
                f"words must be [samples, {self.config.antennas}], not of shape {words.shape}"
            )
        f = self.config.formats
        halves = words[..., None].view("<i2").transpose(1, 0, 2)
        parts, overflowed = self._path.quantise("sample", halves, SAMPLE_PORT.fraction)
        clipped = overflowed | (halves == SAMPLE_PORT.lowest) | (halves == SAMPLE_PORT.highest)
        flags = clipped.any(axis=(0, 2)) * np.uint8(Status.SATURATED)
        released = self._chain.advance(from_parts(parts), flags, marks, last)
        found, corrected, starts, self.detections = released
        if last:
            self._begin(self._chain.weights)
        packets = np.zeros(len(found), PACKET)
        packets["offset"] = np.ldexp(found["cfo"], OFFSET_FRACTION)
        for name in ("start", "signal", "noise", "status"):
            packets[name] = found[name]
        out = to_parts(corrected.T) << (SAMPLE_PORT.fraction - f["corrected"].fraction)
        return CoreOutput(packets, out.astype("<i2").view("<u4")[..., 0], starts)

    def observed(self) -> dict[str, tuple[float, int]]:
        """Each point's peak before overflow, in real units, and its overflows so far."""
        return self._path.observed()

    def _begin(self, weights: np.ndarray) -> None:
        self._chain = _FixedChain(self.config, weights, self._path, correct=self._correct)
