"""Runs a receiver on a stream of samples or on a recording, in bounded memory."""

import warnings
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..model import InputError, LinkEstimate, SagesyncWarning, pack_iq, unpack_iq
from ..model.arrays import as_complex
from ..model.basis.bursts import frame_starts
from ..model.basis.config import BasisConfig
from ..model.basis.decode import decode
from ..model.basis.ports import Results
from ..model.basis.scaling import Fitted
from ..model.basis.timing import stream_times
from ..model.iq import stream_gain
from ..model.links.estimator import LinkEstimator
from ..model.links.result import judged_links
from ..model.util.progress import progress_bar
from ..model.util.settings import check_choice, check_integer
from ..vectors import Recording, measure_levels
from .engines import ENGINES, open_core
from .recordings import frame_batches, warn_of_flags

_BLOCK = 1 << 16


class Reception(NamedTuple):
    """What a receiver made of a stream."""

    starts: np.ndarray
    """The first sample of each reported burst's frame, from which its delays count."""
    estimate: LinkEstimate
    dropped: np.ndarray
    """Where the frames of the bursts that came while it was busy would have begun."""


def run_receiver(
    engine: str,
    samples: ArrayLike | Recording,
    config: BasisConfig,
    *,
    link: int = 0,
    corrected: Callable[[np.ndarray], object] | None = None,
    level_db: float = 0.0,
    full_scale: float | None = None,
    port: str | None = None,
) -> Reception:
    """Find the bursts in one antenna's samples, with the receiver's own flags and deviations.

    Args:
        engine: ``fixed``, ``rtl`` or ``board``.
        samples: ``[samples]``, or a recording.
        config: A configuration with ``timing="detect"``.
        link: The transmitter whose offset is taken out of the stream.
        corrected: Called with each piece of that stream, in the units of the input.
        level_db: Added to the level at the core's input.
        full_scale: The input value at the port's full scale; by default a little above its peak.
        port: The board's serial device.
    """
    check_choice("the engine of a receiver", engine, ENGINES[1:])
    if not (isinstance(config, BasisConfig) and config.detects):
        raise InputError('a receiver needs a configuration with timing = "detect", like receiver-3')
    check_integer("link", link, 0, config.transmitters - 1)
    count, peak, blocks = _source(samples)
    gain, parts, dropped, done = stream_gain(peak, level_db, full_scale), [], [], 0
    with open_core(engine, config, port) as core, progress_bar(count, "Receiver", "sample") as bar:
        for block in blocks:
            done += len(block)
            received = core.process(pack_iq(block * gain), link, last=done == count)
            parts.append(received.results)
            dropped += received.dropped["start"].tolist()
            if corrected:
                corrected(unpack_iq(received.words) / gain)
            bar.update(len(block))
    results = Results.join(parts, config.transmitters, config.basis.count)
    estimate = decode(Fitted.of_results(results, config), config, gain)
    return Reception(frame_starts(results), estimate, np.array(dropped, np.int64))


def _source(samples: ArrayLike | Recording) -> tuple[int, float, Iterable[np.ndarray]]:
    """A stream's length, its peak and its blocks."""
    if isinstance(samples, Recording):
        shape, levels = (samples.frames, samples.antennas), measure_levels(samples)
        count, peak, spoilt = samples.samples, levels.peak, levels.not_finite
        blocks = (block[0] for _, block in samples.blocks(_BLOCK))
    else:
        array = np.atleast_1d(as_complex(samples, "samples"))
        shape, count, spoilt = array.shape[:-1], array.shape[-1], not np.isfinite(array).all()
        peak, row = float(np.abs(array).max(initial=0)), array.ravel()
        blocks = (row[first : first + _BLOCK] for first in range(0, count, _BLOCK))
    if np.prod(shape) != 1 or not count:
        raise InputError("a receiver takes the samples of one antenna, not yet cut into frames")
    if spoilt:
        raise InputError("the samples hold NaN or infinity, which no converter gives")
    return count, peak, blocks


def estimate_bursts(
    recording: Recording,
    config: BasisConfig,
    *,
    engine: str = "fixed",
    level_db: float = 0.0,
    full_scale: float | None = None,
    port: str | None = None,
) -> Reception:
    """:func:`run_receiver`, with every link judged in float, and warnings of any doubt."""
    rate, times = config.rate_for(recording.sample_rate), stream_times(config)
    found = run_receiver(
        engine, recording, config, level_db=level_db, full_scale=full_scale, port=port
    )
    if len(found.dropped):
        shown = ", ".join(map(str, found.dropped[:5])) + ", ..." * (len(found.dropped) > 5)
        message = (
            f"the receiver dropped {len(found.dropped)} burst(s), near sample {shown}: it takes "
            f"one in {times.spacing:,} samples, and a higher cycles_per_sample shortens that"
        )
        warnings.warn(message, SagesyncWarning, stacklevel=2)
    # A frame that the recording cuts shorter than the pilots is flagged already.
    whole = np.flatnonzero(found.starts + config.length <= recording.samples)
    if config.waveforms or not len(whole):
        return found
    latest = config.delays - 1
    estimator = LinkEstimator(
        config.pilots, cfo_range=config.cfo_range, max_delay=latest, taps=config.taps or None
    )
    batches = frame_batches(recording, found.starts[whole], config.length, estimator.frame, False)
    reference = LinkEstimate.join([estimator(frames) for frames in batches])
    parts = [judged_links(found.estimate.rows(whole), reference, config.basis.count)]
    if len(whole) < len(found.starts):
        parts.append(found.estimate.rows(np.arange(len(whole), len(found.starts))))
    estimate = LinkEstimate.join(parts)
    warn_of_flags(estimate, config.cfo_range, latest, False, rate)
    return found._replace(estimate=estimate)
