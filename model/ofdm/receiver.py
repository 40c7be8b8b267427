"""Finding every packet of a recording in bounded memory, in float or with any core."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..iq import OFFSET_FRACTION, component_peak, input_gain, pack_iq, unpack_iq
from ..status import Status
from ..util.progress import progress_bar
from ..util.settings import check_choice
from .chain import FOUND
from .config import OfdmConfig
from .estimators import Weights, check_weights
from .ports import WordCore
from .reference import FloatChain, ResponseFitter
from .source import (
    SampleSource,
    as_source,
    blocks,
    cut,
    estimated_weights,
    finite,
    peak_gains,
    weight_words,
)

_TIMING_SLACK = 4
"""A packet that seems to begin this little before the stream does is taken to begin with it."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Packets:
    """The packets that were found, in order. Each array has one entry for each packet."""

    start: np.ndarray
    """The preamble's first sample, by its strongest path. Negative if the stream began later."""
    cfo: np.ndarray
    """In cycles per sample."""
    snr_db: np.ndarray
    """On the preamble's last field; with several antennas, their weighted mean."""
    status: np.ndarray
    """:class:`~sagesync.model.Status` flags."""
    frame: np.ndarray
    """Which stream of a three-dimensional array; otherwise 0."""
    weights: np.ndarray
    """``[antennas]``: the weights that were used, the largest as 1."""
    impulse_response: np.ndarray | None = None
    """``[packets, antennas, taps]``, in the input's units over the preamble's, if asked for."""
    first_tap: int = 0
    """The delay of its first tap from ``start``, in samples."""

    def __len__(self) -> int:
        return len(self.start)


class _Stream(Protocol):
    def __call__(
        self, start: int, samples: np.ndarray, marks: np.ndarray, last: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """``FOUND`` records and corrected samples, for the block that begins at ``start``."""
        ...


def find_packets(
    samples: ArrayLike | SampleSource,
    config: OfdmConfig,
    *,
    core: WordCore | None = None,
    weights: Weights = "estimated",
    starts: ArrayLike | None = None,
    impulse_response: bool = False,
    corrected: Callable[[np.ndarray], object] | None = None,
    level_db: float = 0.0,
    full_scale: float | None = None,
) -> Packets:
    """Find each packet and estimate its offset.

    Args:
        samples: ``[samples]``, ``[antennas, samples]``, ``[frames, antennas, samples]`` or a
            recording. NaN and infinity count as zero, and flag the packets that they touch.
        config: Its ``antennas`` must be those of the samples.
        core: A model of that configuration's core, or the core itself. By default, float.
        weights: ``"estimated"`` from the first packets' noise, ``"equal"``, or one an antenna.
        starts: Where the preambles begin, if the configuration's timing is ``external``.
        impulse_response: Fit one to each packet by EM, which also gives the offset.
        corrected: Called with each further ``[antennas, samples]`` of the corrected stream.
        level_db: Added to the level at a core's input.
        full_scale: The input value at a core's full scale. By default the peak comes close to it.
    """
    source = as_source(samples)
    if source.antennas != config.antennas:
        raise InputError(
            f"the samples have {source.antennas} antenna(s) but the configuration has "
            f"{config.antennas}: set antennas = {source.antennas}"
        )
    marked = _checked_starts(starts, config, source.samples)
    fitter = ResponseFitter(config) if impulse_response else None
    gamma = _resolve(weights, source, config, marked)
    if core is None:
        stream = _float_stream(config, gamma, corrected is not None)
    else:
        stream = _word_stream(core, source, gamma, level_db, full_scale)

    found, frames, responses = [np.zeros(0, FOUND)], [], []
    for frame, packets in _walk(source, config, stream, marked, corrected):
        if fitter:
            preambles = finite(cut(source, frame, packets["start"], config.preamble.length))
            for packet, preamble in zip(packets, preambles, strict=True):
                packet["cfo"], taps, status = fitter(preamble, packet["cfo"], gamma)
                packet["status"] |= status
                responses.append(taps)
        found.append(packets)
        frames += [frame] * len(packets)
    every = np.concatenate(found)
    cut_short = every["start"] < -_TIMING_SLACK
    shape = (len(every), config.antennas, fitter.taps if fitter else 0)
    return Packets(
        start=np.where(cut_short, every["start"], np.maximum(every["start"], 0)),
        cfo=every["cfo"],
        snr_db=10 * np.log10(np.maximum(every["signal"] / every["noise"], 1e-10)),
        status=every["status"] | (cut_short * int(Status.BAD_FRAMING)),
        frame=np.array(frames, np.int64),
        weights=gamma,
        impulse_response=np.array(responses, complex).reshape(shape) if fitter else None,
        first_tap=fitter.first_tap if fitter else 0,
    )


def decode_packets(records: np.ndarray, near: int = 0) -> np.ndarray:
    """``PACKET`` records as ``FOUND``, their wrapped starts taken to lie ``near`` a sample."""
    found = np.zeros(len(records), FOUND)
    for name in ("signal", "noise", "status"):
        found[name] = records[name]
    found["start"] = (records["start"].astype(np.int64) - near).astype(np.int32)
    found["start"] += near
    found["cfo"] = np.ldexp(records["offset"].astype(float), -OFFSET_FRACTION)
    return found


def _checked_starts(starts: ArrayLike | None, config: OfdmConfig, samples: int) -> np.ndarray:
    if (starts is None) != (config.detector is not None):
        raise InputError('starts are given exactly when the configuration has timing = "external"')
    marked = np.atleast_1d(np.asarray([] if starts is None else starts))
    if marked.size and (marked.ndim != 1 or marked.dtype.kind not in "iu"):
        raise InputError("starts must be a list of whole numbers")
    marked = np.unique(marked).astype(np.int64)
    if marked.size and not 0 <= marked[0] <= marked[-1] < samples:
        raise InputError(f"starts must lie within the {samples} samples")
    if (np.diff(marked) <= config.hold).any():
        raise InputError(f"starts must be at least {config.hold + 1} samples apart")
    return marked


def _resolve(
    weights: Weights, source: SampleSource, config: OfdmConfig, marked: np.ndarray
) -> np.ndarray:
    if not isinstance(weights, str):
        gamma = check_weights(np.ravel(weights), source.antennas)
    elif (
        check_choice("weights", weights, ("equal", "estimated")) == "equal" or source.antennas == 1
    ):
        gamma = np.ones(source.antennas)
    else:
        gamma = estimated_weights(source, config, marked)
    return gamma / gamma.max()


def _float_stream(config: OfdmConfig, weights: np.ndarray, correct: bool) -> _Stream:
    chains: list[FloatChain] = []

    def advance(
        start: int, samples: np.ndarray, marks: np.ndarray, last: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        if not start:
            chains[:] = [FloatChain(config, weights, correct=correct)]
        return chains[0].advance(samples, np.zeros(len(marks), np.uint8), marks, last)[:2]

    return advance


def _word_stream(
    core: WordCore,
    source: SampleSource,
    weights: np.ndarray,
    level_db: float,
    full_scale: float | None,
) -> _Stream:
    gains = input_gain(
        np.ones((source.antennas, 1)),
        level_db=level_db,
        full_scale=1.0 if full_scale is None else full_scale,
    )
    if full_scale is None:
        gains *= peak_gains(source)
    words, gains = weight_words(weights, gains, trim=full_scale is None)
    core.set_weights(words)

    def advance(
        start: int, samples: np.ndarray, marks: np.ndarray, last: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        output = core.process(pack_iq(samples.T * gains), marks, last=last)
        return decode_packets(output.packets, start), (unpack_iq(output.words) / gains).T

    return advance


def _walk(
    source: SampleSource,
    config: OfdmConfig,
    stream: _Stream,
    marked: np.ndarray,
    corrected: Callable[[np.ndarray], object] | None,
) -> Iterator[tuple[int, np.ndarray]]:
    """The packets of each block that has any, with their frame."""
    spoilt = False
    with progress_bar(source.frames * source.samples, "Packets", "sample") as bar:
        bar.unit_scale = True
        for frame in range(source.frames):
            for start, block, last in blocks(source, frame):
                count = block.shape[1]
                marks = np.zeros(count, bool)
                low, high = np.searchsorted(marked, [start, start + count])
                marks[marked[low:high] - start] = True
                spoilt = spoilt or _faults(block, source.full_scale).any()
                packets, samples = stream(start, finite(block), marks, last)
                if corrected and samples.size:
                    corrected(samples)
                if len(packets):
                    if spoilt:
                        preambles = cut(source, frame, packets["start"], config.windows[-1].end)
                        read = preambles[..., config.windows[0].start :]
                        packets["status"] |= _faults(read, source.full_scale)
                    yield frame, packets
                bar.update(count)


def _faults(samples: np.ndarray, full_scale: float | None) -> np.ndarray:
    """The flags of ``[..., antennas, samples]`` that scaling would hide from an engine."""
    flags = ~np.isfinite(samples).all(axis=(-2, -1)) * int(Status.NOT_FINITE)
    if full_scale is not None:
        clipped = component_peak(samples).max(axis=-1) >= full_scale - 1
        flags |= clipped * int(Status.SATURATED)
    return np.asarray(flags)
