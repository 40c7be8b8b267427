"""The residual: a recording with its estimated links taken out."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import NamedTuple

import numpy as np

from ..model import Estimate, InputError, LinkEstimate, Status
from ..model.arrays import energy
from .readers import Recording
from .readers.limits import BLOCK_VALUES

Starts = Sequence[int] | np.ndarray

# The samples on each side of a pilot in which the tails of its interpolation are subtracted.
_TAIL = 16
# Links of two frames are one burst if either explains this share of the other.
_SAME_BURST = 0.4


def as_links(estimate: Estimate) -> LinkEstimate:
    """Any estimate as one of links: an aligned estimator's answer is taken at its word."""
    return estimate if isinstance(estimate, LinkEstimate) else LinkEstimate.of_aligned(estimate)


class Replicas:
    """What the links of each frame add to a recording, over ``length`` samples.

    These begin ``lead`` samples before the frame, where an early link lies.
    """

    def __init__(self, estimate: LinkEstimate) -> None:
        present = estimate.link_status & (Status.NO_SIGNAL | Status.NOT_FINITE) == 0
        gain = np.where(present[..., None], estimate.path_gain, 0)
        delays = estimate.path_delay[gain != 0]
        self.lead = _TAIL - math.floor(delays.min(initial=0))
        self.length = (
            self.lead + estimate.pilots.shape[1] + math.ceil(delays.max(initial=0)) + _TAIL
        )
        turned = gain * np.exp(-2j * np.pi * estimate.cfo[..., None] * self.lead)
        self._links = replace(
            estimate, path_delay=estimate.path_delay + self.lead, path_gain=turned
        )

    def of(self, frames: np.ndarray) -> Iterator[np.ndarray]:
        """``[antennas, transmitters, length]`` for each of these frames."""
        _, antennas, transmitters = self._links.cfo.shape
        count = max(BLOCK_VALUES // (antennas * transmitters * self.length), 1)
        for first in range(0, len(frames), count):
            rows = frames[first : first + count, None] * antennas + np.arange(antennas)
            signals = self._links.rows(rows.ravel(), (1, -1)).signals(0, self.length)
            yield from signals.reshape(-1, antennas, transmitters, self.length)

    def drop_repeats(self, starts: np.ndarray) -> None:
        """Where overlapping frames hold the same burst, keep only its best estimate."""
        order = np.argsort(starts, kind="stable")
        near = np.diff(starts[order]) < self.length
        order = order[np.append(near, False) | np.append(False, near)]
        links, earlier = self._links, deque[_Burst]()
        for frame, signals in zip(order, self.of(order), strict=True):
            while earlier and starts[frame] - earlier[0].start >= self.length:
                earlier.popleft()
            for row in zip(*np.nonzero(energy(signals)), strict=True):
                link = (int(frame), *map(int, row))
                merit = bool(links.link_status[link] == 0), float(links.snr_db[link])
                burst = _Burst(link, int(starts[frame]), signals[row].copy(), merit)
                twins = [each for each in earlier if each.is_repeated_by(burst)]
                earlier.append(burst)
                beaten = any(each.merit >= merit for each in twins)
                for dropped in {burst.link} if beaten else {each.link for each in twins}:
                    links.path_gain[dropped] = 0
                    earlier = deque(each for each in earlier if each.link != dropped)


class _Burst(NamedTuple):
    link: tuple[int, ...]
    """Its frame, antenna and transmitter."""
    start: int
    signal: np.ndarray
    merit: tuple[bool, float]

    def is_repeated_by(self, later: "_Burst") -> bool:
        if self.link[0] == later.link[0] or self.link[1] != later.link[1]:
            return False
        shared = self.signal[later.start - self.start :]
        match = abs(np.vdot(shared, later.signal[: len(shared)])) ** 2
        return bool(match > _SAME_BURST * energy(self.signal) * energy(later.signal))


@dataclass(frozen=True, kw_only=True, eq=False)
class _Residual(Recording):
    _source: Recording = field(repr=False)
    _replicas: Replicas = field(repr=False)
    _firsts: np.ndarray = field(repr=False)
    """The sample at which each frame's replicas begin."""

    def _load(self, frames: slice, start: int, stop: int) -> np.ndarray:
        values, length = self._source._load(frames, start, stop), self._replicas.length
        stored = range(self.frames)[frames]
        some = np.array(stored) if self.frames > 1 else np.arange(len(self._firsts))
        some = some[(self._firsts[some] < stop) & (self._firsts[some] + length > start)]
        for frame, signals in zip(some, self._replicas.of(some), strict=True):
            first, row = self._firsts[frame], stored.index(int(frame)) if self.frames > 1 else 0
            low, high = max(first, start), min(first + length, stop)
            heard = signals[..., low - first : high - first].sum(axis=1)
            values[row, :, low - start : high - start] -= heard
        return values


def frame_starts(estimate: Estimate, recording: Recording, starts: Starts) -> np.ndarray:
    """The start of each frame of an estimate, which must be of this recording and these starts."""
    shape = (len(starts) * recording.frames, recording.antennas)
    if estimate.cfo.shape[:2] != shape:
        raise InputError(
            "the estimate has {} frame(s) on {} antenna(s), but the recording and its starts make "
            "{} on {}".format(*estimate.cfo.shape[:2], *shape)
        )
    return np.repeat([recording.check_span(start, 1) for start in starts], recording.frames)


def residual_of(estimate: Estimate, recording: Recording, starts: Starts = (0,)) -> Recording:
    """The recording with the links of its frames taken out, computed as it is read.

    A link that does not stand out from the noise stays in. A burst that several overlapping frames
    have found is taken out once.
    """
    each, replicas = frame_starts(estimate, recording, starts), Replicas(as_links(estimate))
    if recording.frames == 1:
        replicas.drop_repeats(each)
    same = {key.name: getattr(recording, key.name) for key in fields(Recording)}
    same["full_scale"] = None
    return _Residual(**same, _source=recording, _replicas=replicas, _firsts=each - replicas.lead)
