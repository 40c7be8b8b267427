"""A recording's way through the float receiver or any core, a block at a time."""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from ...iq import OFFSET_FRACTION, component_peak, input_gain, pack_iq, unpack_iq
from ...status import Status
from ...util.progress import progress_bar
from ...util.settings import check_choice
from ..chain import FOUND
from ..config import OfdmConfig
from ..estimators import Weights, check_weights
from ..ports import WordCore
from ..reference import FloatChain
from ..source import SampleSource, blocks, cut, estimated_weights, finite, peak_gains, weight_words

Sink = Callable[[np.ndarray], object]
"""Takes each further ``[antennas, samples]`` of the corrected stream."""


class _Stream(Protocol):
    def __call__(
        self, start: int, samples: np.ndarray, marks: np.ndarray, last: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """``FOUND`` records and corrected samples, for the block that begins at ``start``."""
        ...


class Engine:
    """The float receiver or a core, with its weights and its input level."""

    def __init__(
        self,
        config: OfdmConfig,
        core: WordCore | None,
        weights: Weights,
        level_db: float,
        full_scale: float | None,
    ) -> None:
        self.config, self.core, self.full_scale = config, core, full_scale
        self._level_db = level_db
        gamma, self._estimating = np.ones(config.antennas), False
        if not isinstance(weights, str):
            gamma = check_weights(np.ravel(weights), config.antennas)
        elif check_choice("weights", weights, ("equal", "estimated")) == "estimated":
            self._estimating = config.antennas > 1
        self.weights = gamma / gamma.max()
        """The largest is 1. Estimated ones come from the first run that has packets."""

    def run(
        self, source: SampleSource, marked: np.ndarray, corrected: Sink | None = None
    ) -> Iterator[tuple[int, np.ndarray]]:
        """The ``FOUND`` records of each block that has any, with their frame."""
        if self._estimating:
            gamma = estimated_weights(source, self.config, marked)
            self.weights = gamma / gamma.max()
        if self.core is None:
            stream = self._float_stream(corrected is not None)
        else:
            stream = self._word_stream(self.core, source)
        spoilt = False
        with progress_bar(source.frames * source.samples, "Packets", "sample") as bar:
            bar.unit_scale = True
            for frame in range(source.frames):
                for start, block, last in blocks(source, frame):
                    count = block.shape[1]
                    marks = np.zeros(count, bool)
                    low, high = np.searchsorted(marked, [start, start + count])
                    marks[marked[low:high] - start] = True
                    spoilt = spoilt or input_faults(block, source.full_scale).any()
                    packets, samples = stream(start, finite(block), marks, last)
                    if corrected and samples.size:
                        corrected(samples)
                    if len(packets):
                        self._estimating = False
                        if spoilt:
                            windows = self.config.windows
                            preambles = cut(source, frame, packets["start"], windows[-1].end)
                            read = preambles[..., windows[0].start :]
                            packets["status"] |= input_faults(read, source.full_scale)
                        yield frame, packets
                    bar.update(count)

    def _float_stream(self, correct: bool) -> _Stream:
        chains: list[FloatChain] = []

        def advance(
            start: int, samples: np.ndarray, marks: np.ndarray, last: bool
        ) -> tuple[np.ndarray, np.ndarray]:
            if not start:
                chains[:] = [FloatChain(self.config, self.weights, correct=correct)]
            return chains[0].advance(samples, np.zeros(len(marks), np.uint8), marks, last)[:2]

        return advance

    def _word_stream(self, core: WordCore, source: SampleSource) -> _Stream:
        automatic = self.full_scale is None
        gains = input_gain(
            np.ones((source.antennas, 1)),
            level_db=self._level_db,
            full_scale=1.0 if automatic else self.full_scale,
        )
        if automatic:
            gains *= peak_gains(source)
        words, gains = weight_words(self.weights, gains, trim=automatic)
        core.set_weights(words)

        def advance(
            start: int, samples: np.ndarray, marks: np.ndarray, last: bool
        ) -> tuple[np.ndarray, np.ndarray]:
            output = core.process(pack_iq(samples.T * gains), marks, last=last)
            return decode_packets(output.packets, start), (unpack_iq(output.words) / gains).T

        return advance


def decode_packets(records: np.ndarray, near: int = 0) -> np.ndarray:
    """``PACKET`` records as ``FOUND``, their wrapped starts taken to lie ``near`` a sample."""
    found = np.zeros(len(records), FOUND)
    for name in ("signal", "noise", "status"):
        found[name] = records[name]
    found["start"] = (records["start"].astype(np.int64) - near).astype(np.int32)
    found["start"] += near
    found["cfo"] = np.ldexp(records["offset"].astype(float), -OFFSET_FRACTION)
    return found


def input_faults(samples: np.ndarray, full_scale: float | None) -> np.ndarray:
    """The flags of ``[..., antennas, samples]`` that scaling would hide from an engine."""
    flags = ~np.isfinite(samples).all(axis=(-2, -1)) * int(Status.NOT_FINITE)
    if full_scale is not None:
        clipped = component_peak(samples).max(axis=-1) >= full_scale - 1
        flags |= clipped * int(Status.SATURATED)
    return np.asarray(flags)
