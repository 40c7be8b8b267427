"""The path of a stream through the receiver, whichever arithmetic does the work.

    samples -> DC filter -> detector -> peak picker -> estimator -> packets
       |                                                   |
       +------> delay ------> slow DC removal ------> derotator -> corrected samples

Blocks may have any length: the results depend only on the stream.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..status import Status
from .config import OfdmConfig
from .delay_line import DC_LOOKAHEAD
from .detection import FIT_LEAD, PeakPicker, Scores

FOUND = np.dtype(
    [("start", "i8"), ("cfo", "f8"), ("signal", "f8"), ("noise", "f8"), ("status", "i8")]
)
"""A found packet's record. Only the ratio of ``signal`` to ``noise`` has a meaning."""


class Released(NamedTuple):
    """The output that one more block of input has made final."""

    packets: np.ndarray
    """:data:`FOUND` records."""
    corrected: np.ndarray
    """``[antennas, samples]``, continuing where the last ones ended."""
    marks: np.ndarray
    """True for each corrected sample that is a packet's first."""
    detections: np.ndarray
    """The start of every peak that was announced, even if it was then beaten or found faint."""


class Chain(ABC):
    """The receiver's state for one stream. A subclass supplies the arithmetic."""

    def __init__(self, config: OfdmConfig, weights: np.ndarray, *, correct: bool) -> None:
        self.config, self.weights = config, weights
        self._correct = correct
        self._picker = PeakPicker(config.hold, config.earliest_peak)
        self._lag = config.anchor + config.hold
        self._seen = self._released = 0
        self._filtered = self._raw = self._dc = np.zeros((config.antennas, 0), complex)
        self._flags, self._fits = np.zeros(0, np.uint8), np.zeros(0, bool)
        # The packet in force, then those that the derotator has yet to reach.
        self._turns = np.zeros(1, FOUND)
        self._turns["start"] = -config.windows[0].start - 1

    @abstractmethod
    def _filter(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The samples less their moving mean, and whether each instant overflowed."""

    @abstractmethod
    def _score(self, filtered: np.ndarray) -> Scores:
        """Each antenna's detector scores."""

    @abstractmethod
    def _estimate(self, preambles: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Offset, signal and noise, from ``[packets, antennas, samples]``."""

    @abstractmethod
    def _track(self, samples: np.ndarray) -> np.ndarray:
        """The slow estimate of DC after each sample."""

    @abstractmethod
    def _derotate(
        self, samples: np.ndarray, dc: np.ndarray, cfo: np.ndarray, age: np.ndarray
    ) -> np.ndarray:
        """``(samples - dc) exp(-2j pi cfo age)``."""

    def advance(
        self, samples: np.ndarray, flags: np.ndarray, marks: np.ndarray | None, last: bool
    ) -> Released:
        """Take ``[antennas, samples]``, with :class:`Status` flags and a mark for each instant."""
        if self._correct:
            self._store(samples)
        marks = np.zeros(len(flags), bool) if marks is None else marks
        if last:
            samples, marks = (
                np.pad(samples, [(0, 0), (0, self._lag)]),
                np.pad(marks, (0, self._lag)),
            )
            flags = np.pad(flags, (0, self._lag), constant_values=Status.BAD_FRAMING)
        filtered, overflowed = self._filter(samples)
        scores, fits = marks, np.ones(len(marks), bool)
        if self.config.detector:
            listening = (self.weights > 0)[:, None]
            scores, fits = ((each * listening).max(axis=0) for each in self._score(filtered))
        flags = (flags | (overflowed * np.uint8(Status.SATURATED))).astype(np.uint8)
        self._filtered = np.concatenate([self._filtered[:, -self._lag :], filtered], axis=1)
        self._flags = np.concatenate([self._flags[-self._lag :], flags])
        self._fits = np.concatenate([self._fits[-self._lag :], fits])
        self._seen += len(flags)
        peaks = self._picker(scores)
        packets = self._packets(np.array(peaks, np.int64) - self.config.anchor)
        detections = np.array(sorted(peaks + self._picker.withdrawn), np.int64) - self.config.anchor
        if not self._correct:
            return Released(packets, self._raw, marks[:0], detections)
        self.expect(packets)
        return Released(packets, *self._release(last), detections)

    def expect(self, packets: np.ndarray) -> None:
        """Have the derotator turn to each of these :data:`FOUND` records' offsets at its start."""
        self._turns = np.concatenate([self._turns, packets])
        self._turns["start"][0] = self._turns["start"].min()

    def correct(self, samples: np.ndarray, last: bool) -> np.ndarray:
        """In place of :meth:`advance`: correct by the expected packets, and look for no others."""
        self._store(samples)
        return self._release(last)[0]

    def _store(self, samples: np.ndarray) -> None:
        self._raw = np.concatenate([self._raw, samples], axis=1)
        dc = self._track(samples) if self.config.dc_window else np.zeros_like(samples)
        self._dc = np.concatenate([self._dc, dc], axis=1)

    def _packets(self, starts: np.ndarray) -> np.ndarray:
        packets = np.zeros(len(starts), FOUND)
        if not len(starts):
            return packets
        windows = self.config.windows
        origins = starts - (self._seen - len(self._flags))
        places = np.maximum(origins[:, None] + np.arange(windows[-1].end), 0)
        cfo, signal, noise = self._estimate(self._filtered[:, places].transpose(1, 0, 2))
        flags = self._flags[places[:, windows[0].start :]]
        faint = signal < noise
        packets["start"], packets["cfo"] = starts, cfo
        packets["signal"], packets["noise"] = signal, noise
        packets["status"] = np.bitwise_or.reduce(flags, axis=1) | (faint * Status.NO_SIGNAL)
        if self.config.fold_check:
            packets["status"] |= (
                ~self._fits[origins + self.config.anchor + FIT_LEAD] * Status.MISFIT
            )
        return packets[~faint] if self.config.detector else packets

    def _release(self, last: bool) -> tuple[np.ndarray, np.ndarray]:
        held = self._raw.shape[1]
        count = held if last else max(held - max(self._lag, DC_LOOKAHEAD), 0)
        dc = self._dc[:, np.minimum(np.arange(count) + DC_LOOKAHEAD, held - 1)]
        raw, self._raw, self._dc = self._raw[:, :count], self._raw[:, count:], self._dc[:, count:]
        places = self._released + np.arange(count)
        turns = self._turns
        which = np.searchsorted(turns["start"], places, side="right") - 1
        age = places - turns["start"][which]
        self._released += count
        if count:
            self._turns = turns[which[-1] :]
        return self._derotate(raw, dc, turns["cfo"][which], age), age == 0
