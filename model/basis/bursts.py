"""Simulated streams of bursts for a receiver, and the matching of its records to them."""

from dataclasses import dataclass

import numpy as np

from ..arrays import complex_normal
from ..sage.scenario import Frames
from ..status import Status
from .config import BasisConfig
from .ports import Results
from .scaling import Fitted
from .timing import stream_times


@dataclass(frozen=True, eq=False)
class Bursts:
    """A stream of the scenario's frames with noise between them, each late enough to be taken."""

    frames: Frames
    stream: np.ndarray
    """At the core's port, where the typical frame is at the nominal level."""
    starts: np.ndarray
    gain: float
    """What the frames were multiplied by."""

    @property
    def samples(self) -> np.ndarray:
        return self.frames.samples

    @property
    def cfo(self) -> np.ndarray:
        return self.frames.cfo

    def matched(self, results: Results, config: BasisConfig) -> Fitted:
        """A receiver's results for each of these bursts; one that it missed has NaN offsets."""
        found, fitted = Fitted.of_results(results, config), Fitted.empty(config, len(self.starts))
        fitted.cfo[:], fitted.status[:] = np.nan, Status.NO_SIGNAL
        nearest, close = self._nearest(frame_starts(results), config)
        for target, source in zip(fitted, found, strict=True):
            target[nearest[close]] = source[close]
        return fitted

    def framed(self, results: Results, config: BasisConfig) -> np.ndarray:
        """Each burst's frame as the receiver cut it; or from its true start, if it was missed."""
        found, starts = frame_starts(results), self.starts.copy()
        nearest, close = self._nearest(found, config)
        starts[nearest[close]] = found[close]
        return self.stream.take(starts[:, None] + np.arange(config.frame), mode="clip")

    def _nearest(self, starts: np.ndarray, config: BasisConfig) -> tuple[np.ndarray, np.ndarray]:
        """The burst that each frame would belong to, and whether it does."""
        nearest = np.searchsorted(self.starts, starts - config.frame).clip(max=len(self.starts) - 1)
        return nearest, np.abs(starts - self.starts[nearest]) <= config.frame


def frame_starts(results: Results) -> np.ndarray:
    """The number of each burst's first sample, counted on where the records' numbers wrap."""
    first = results.records[:, 0]
    starts = (first["arrival"] - first["delay"]).astype(np.uint32)
    return np.cumsum(np.diff(starts, prepend=np.uint32(0)), dtype=np.int64)


def draw_bursts(config: BasisConfig, count: int, snr_db: float, rng: np.random.Generator) -> Bursts:
    frames, times = config.draw_with(rng, count, snr_db), stream_times(config)
    length = frames.samples.shape[-1]
    gaps = times.spacing + length + rng.integers(config.detector_window, size=count)
    starts = times.first_trigger + np.cumsum(gaps) - gaps
    stream = np.sqrt(frames.noise_variance) * complex_normal(
        rng, (starts[-1] + length + config.frame,)
    )
    stream[starts[:, None] + np.arange(length)] = frames.samples[:, 0]
    assert frames.input_gain is not None
    # The loudest frames must not clip, unless the scenario asks for that.
    gain = float(min(np.median(frames.input_gain), 1.1 * frames.input_gain.min()))
    return Bursts(frames, stream * gain, starts, gain)
