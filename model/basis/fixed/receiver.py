"""The receiver around the estimator: DC removal, burst detection, framing and correction.

Nothing here counts cycles. A burst is taken or dropped by its distance in samples from the last,
so the results do not depend on how fast the samples come or on back-pressure.
"""

import numpy as np
from numpy.typing import ArrayLike

from ...iq import OFFSET_FRACTION, SAMPLE_PORT, pack_iq, unpack_iq
from ...ofdm.delay_line import Delay, MovingSum
from ...ofdm.fixed.dc import DcFilter, DcTracker
from ...ofdm.fixed.derotator import Derotator
from ...ofdm.fixed.words import Datapath, magnitudes
from ...ofdm.timing import FrontEnd
from ...status import Status
from ..config import BasisConfig
from ..ports import DROPPED, Received, Results
from ..timing import stream_times
from .core import EstimatorModel

FLOOR = 2.0**-12
"""A burst's mean magnitude must also rise by this much, half a step of a 12-bit converter."""
_UNIT = 2.0**SAMPLE_PORT.fraction


def front_end(config: BasisConfig) -> FrontEnd:
    """The settings of the blocks that the OFDM core lends. They keep the port's own format."""
    return FrontEnd({**config.formats, "sample": SAMPLE_PORT}, config.detector_window)


def rise_terms(config: BasisConfig) -> tuple[int, int]:
    """A burst begins where ``32 recent > factor earlier + floor``, for sums of magnitudes."""
    floor = 32 * config.detector_window * FLOOR * 2.0 ** config.formats["filtered"].fraction
    return round(8 * config.detector_rise), round(floor)


class ReceiverModel:
    """The bit-accurate receiver around either model of the estimator."""

    def __init__(self, estimator: EstimatorModel) -> None:
        self.estimator, self.config = estimator, estimator.config
        self.path = Datapath(front_end(self.config).formats)
        self._times = stream_times(self.config)
        self._restart()

    def reset(self) -> None:
        self.estimator.reset()
        self._restart()

    def _restart(self) -> None:
        window = self.config.detector_window
        self._filter, self._tracker = DcFilter(window, self.path), DcTracker(1)
        self._recent = MovingSum(window)
        self._earlier = MovingSum(4 * window)
        self._gap = Delay(window)
        self._derotator = Derotator(self.path)
        self._seen = self._done = self._drops = self._offset = self._free = 0
        self._armed, self._origin, self._dc = self._times.first_trigger, -1, 0j
        self._starts: list[int] = []
        self._waiting, self._links = np.zeros(0, "<u4"), np.zeros(0, np.int64)

    def process(self, words: ArrayLike, link: ArrayLike = 0, *, last: bool = False) -> Received:
        """All that these further samples settle. ``last`` ends the stream, and settles the rest."""
        config, words = self.config, np.ravel(np.asarray(words, "<u4"))
        dropped = self._detect(words) if len(words) else []
        self._waiting = np.concatenate([self._waiting, words])
        self._links = np.concatenate([self._links, np.full(len(words), link, np.int64)])
        # A sample is settled once no trigger can make it part of a frame, and its frame is whole.
        settled = self._seen if last else self._seen - self._times.lookback
        parts, corrected, marks, first = [], [np.zeros(0, "<u4")], [], self._done
        while self._starts and (last or self._starts[0] + config.frame <= self._seen):
            start = self._starts.pop(0)
            corrected.append(self._pass_on(start - self._done, frozen=False))
            if results := self._estimate():
                parts.append(results)
                marks.append(start - first)
            corrected.append(self._pass_on(config.frame, frozen=True))
        corrected.append(self._pass_on(min([settled, *self._starts]) - self._done, frozen=False))
        stream = np.concatenate(corrected)
        if last:
            self._restart()
        results = Results.join(parts, config.transmitters, config.basis.count)
        return Received(
            results, np.array(dropped, DROPPED), stream, np.isin(np.arange(len(stream)), marks)
        )

    def _detect(self, words: np.ndarray) -> list[tuple[int, int]]:
        """Note the frames that these samples set off, and return the bursts that are dropped."""
        sizes = magnitudes(self._filter(unpack_iq(words)[None] * _UNIT)[0])[0]
        factor, floor = rise_terms(self.config)
        bar = factor * self._earlier(self._gap(sizes)) + floor
        rises, dropped = self._seen + np.flatnonzero(32 * self._recent(sizes) > bar), []
        self._seen += len(words)
        while len(rises := rises[np.searchsorted(rises, self._armed) :]):
            trigger = int(rises[0])
            self._armed, start = trigger + self._times.dead, trigger - self._times.lookback
            if trigger >= self._free:
                self._free = trigger + self._times.spacing
                self._starts.append(start)
            else:
                self._drops += 1
                dropped.append((start % 2**32, self._drops % 2**32))
        return dropped

    def _estimate(self) -> Results | None:
        """The results of the frame that begins at the next sample, if it holds a burst."""
        length, width = self.config.frame, self.config.formats["offset"].width
        words = self._waiting[:length]
        clipped = np.isin(words.view("<i2"), (SAMPLE_PORT.lowest, SAMPLE_PORT.highest)).any()
        flags = Status.SATURATED * bool(clipped) + Status.BAD_FRAMING * (len(words) < length)
        frame = pack_iq(unpack_iq(np.pad(words, (0, length - len(words)))) - self._dc / _UNIT)
        results = self.estimator.run(frame[None], flags=flags)
        if not self.estimator.is_burst:
            return None
        records = results.records[0]
        present = records["status"] & Status.NO_SIGNAL.value == 0
        records["arrival"] += np.uint32(self._done % 2**32)
        chosen = records["offset"][present & (records["link"] == self._links[0])]
        self._offset, self._origin = int(chosen.sum()) >> (OFFSET_FRACTION - width), self._done
        return results

    def _pass_on(self, count: int, *, frozen: bool) -> np.ndarray:
        """Correct so many samples. In a frame the DC stands still, or the pilots would bias it."""
        samples = unpack_iq(self._waiting[: max(count, 0)])[None] * _UNIT
        if not (count := samples.shape[1]):
            return np.zeros(0, "<u4")
        dc = np.full(samples.shape, self._dc) if frozen else self._tracker(samples)
        clean = unpack_iq(pack_iq((samples - dc) / _UNIT)) * _UNIT
        age = self._done - self._origin + np.arange(count)
        corrected = self._derotator(clean, np.zeros(1), np.full(count, self._offset), age)
        self._dc, self._done = complex(dc[0, -1]), self._done + count
        self._waiting, self._links = self._waiting[count:], self._links[count:]
        return pack_iq(corrected[0] * 2.0 ** -self.config.formats["corrected"].fraction)
