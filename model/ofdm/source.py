"""Reading a recording in blocks, and surveying it for the settings that firmware would give."""

from collections.abc import Iterator
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .config import OfdmConfig
from .estimators import antenna_noise, inverse_noise
from .ports import FULL_WEIGHT
from .reference import FloatChain, remove_mean

BLOCK = 1 << 16


@runtime_checkable
class SampleSource(Protocol):
    """Samples that can be read in blocks, such as a recording. Each frame is its own stream."""

    @property
    def frames(self) -> int: ...
    @property
    def antennas(self) -> int: ...
    @property
    def samples(self) -> int: ...
    @property
    def full_scale(self) -> float | None: ...
    def read(self, start: int = 0, count: int | None = None, *, frame: int = 0) -> np.ndarray: ...


class _ArraySource:
    full_scale = None

    def __init__(self, samples: ArrayLike) -> None:
        try:
            array = np.asarray(samples)
        except ValueError as error:
            raise InputError(f"samples must be a rectangular array: {error}") from error
        if not 1 <= array.ndim <= 3 or array.size == 0 or array.dtype.kind not in "iufc":
            raise InputError(
                "samples must be numbers: [samples], [antennas, samples] or [frames, antennas, "
                f"samples], not {array.dtype} of shape {array.shape}"
            )
        self._array = array.reshape((1,) * (3 - array.ndim) + array.shape)
        self.frames, self.antennas, self.samples = self._array.shape

    def read(self, start: int = 0, count: int | None = None, *, frame: int = 0) -> np.ndarray:
        return np.array(self._array[frame, :, start:][:, :count], complex, order="C")


def as_source(samples: ArrayLike | SampleSource) -> SampleSource:
    return samples if isinstance(samples, SampleSource) else _ArraySource(samples)


def blocks(source: SampleSource, frame: int) -> Iterator[tuple[int, np.ndarray, bool]]:
    """Each block's start, its samples as they are stored, and whether it is the last."""
    for start in range(0, source.samples, BLOCK):
        count = min(BLOCK, source.samples - start)
        yield start, source.read(start, count, frame=frame), start + count == source.samples


def finite(samples: np.ndarray) -> np.ndarray:
    """The samples with zeros in place of NaN and infinity."""
    return np.where(np.isfinite(samples), samples, 0)


def cut(source: SampleSource, frame: int, starts: np.ndarray, length: int) -> np.ndarray:
    """``[packets, antennas, length]`` from starts that lie close together; zeros past the ends."""
    low, high = int(starts.min()), int(starts.max()) + length
    first, stop = max(low, 0), min(high, source.samples)
    span = np.zeros((source.antennas, high - low), complex)
    if stop > first:
        span[:, first - low : stop - low] = source.read(first, stop - first, frame=frame)
    return span[:, starts[:, None] - low + np.arange(length)].transpose(1, 0, 2)


_PEAK = 0.7
"""Of full scale. It leaves room for the DC filter's overshoot."""
_SPIKES = 32
"""So few samples may clip if they stand far above all others."""
_LEAST_TRIM = 1 / 16


def peak_gains(source: SampleSource) -> np.ndarray:
    """The gains that bring each antenna's strongest samples to just below full scale."""
    highest = np.zeros((source.antennas, _SPIKES))
    for frame in range(source.frames):
        for _, block, _ in blocks(source, frame):
            sizes = np.concatenate([highest, np.abs(finite(block))], axis=1)
            highest = np.partition(sizes, -_SPIKES, axis=1)[:, -_SPIKES:]
    peak, usual = highest.max(axis=1), highest.min(axis=1)
    peak = np.where(usual > 0, np.minimum(peak, 4 * usual), peak)
    return _PEAK / np.where(peak > 0, peak, 1)


def estimated_weights(source: SampleSource, config: OfdmConfig, marked: np.ndarray) -> np.ndarray:
    """The reciprocal of each antenna's noise during the first packets; equal if there are none."""
    window = config.windows[-1]
    for frame in range(source.frames):
        starts = _first_starts(source, frame, config) if config.detector else marked[:64]
        if len(starts):
            starts = starts[starts < starts[0] + BLOCK]
            preambles = finite(cut(source, frame, starts, window.end))
            training = remove_mean(preambles, config.dc_window)[..., window.start :]
            # A window of under two periods has no whole repetition, but what it has will do.
            if window.length < 2 * window.period:
                training = np.concatenate(
                    [training[..., : window.pairs], training[..., window.period :]], axis=-1
                )
            noise = antenna_noise(training, min(window.period, window.pairs))
            if (weights := inverse_noise(np.median(noise, axis=0))).any():
                return weights
    return np.ones(source.antennas)


def weight_words(
    weights: np.ndarray, gains: np.ndarray, trim: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The weights for ``s_weight``, and the gains.

    With ``trim``, gains are lowered to make up for the rounding of the weights, which matters when
    one antenna is hundreds of times noisier than another.
    """
    exact = weights / weights.max() / (gains / gains.min()) ** 2
    exact *= FULL_WEIGHT / exact.max()
    if not trim:
        return np.round(exact).astype(np.int64), gains
    words = np.ceil(exact - 1e-9)
    trims = np.sqrt(np.divide(exact, words, out=np.ones_like(exact), where=words > 0))
    usable = trims >= _LEAST_TRIM
    return (words * usable).astype(np.int64), gains * np.where(usable, trims, 1)


def _first_starts(source: SampleSource, frame: int, config: OfdmConfig) -> np.ndarray:
    """The starts of the antenna that finds most, in the first block where any finds a packet.

    Each antenna listens alone, so that a noisy one cannot hide a packet from the others.
    """
    alone = config.replace(antennas=1)
    chains = [FloatChain(alone, np.ones(1), correct=False) for _ in range(source.antennas)]
    for _, block, last in blocks(source, frame):
        block, flags = finite(block), np.zeros(block.shape[1], np.uint8)
        found = [
            chain.advance(samples[None], flags, None, last).packets["start"]
            for samples, chain in zip(block, chains, strict=True)
        ]
        if len(best := max(found, key=len)):
            return best
    return np.zeros(0, np.int64)
