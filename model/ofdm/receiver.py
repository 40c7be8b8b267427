"""Finding every packet of a recording in bounded memory, in float or with any core."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..status import Status
from ..util.hertz import as_sample_rate
from .config import OfdmConfig
from .estimators import Weights
from .host.engine import Engine
from .host.rates import WIFI_BANDWIDTH, is_narrow_guess, oversamplings, too_slow
from .ports import WordCore
from .reference import ResponseFitter
from .source import SampleSource, as_source

_TIMING_SLACK = 4
"""A packet that seems to begin this little before the stream does is taken to begin with it."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Packets:
    """The packets that were found, in order. Each array has one entry for each packet."""

    start: np.ndarray
    """The preamble's first sample, by its strongest path. Negative if the stream began later."""
    cfo: np.ndarray
    """In cycles per sample of the recording, from its centre."""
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
    cfo_range: float = 0.5
    """Offsets are told apart within this many cycles per sample of zero; others fold into that."""
    oversampling: float = 1.0
    """The recording's samples for each of the preamble's."""

    def __len__(self) -> int:
        return len(self.start)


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
    sample_rate: float | None = None,
    bandwidth: float | None = None,
    tune: bool = True,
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
        sample_rate: In hertz. By default the recording's, or else the configuration's.
        bandwidth: The channel's width in hertz, which is the rate of the preamble's samples. By
            default 20 MHz for Wi-Fi, and the sample rate for any other preamble.
        tune: Look for a known waveform in the whole band, and check each offset against it.
            Without this the engine gets the samples as they are, and its results stand.
    """
    # It needs SciPy, which commands that only read a configuration should not wait for.
    from .host.search import DOUBTS, Search

    source = as_source(samples)
    if source.antennas != config.antennas:
        raise InputError(
            f"the samples have {source.antennas} antenna(s) but the configuration has "
            f"{config.antennas}: set antennas = {source.antennas}"
        )
    marked = _checked_starts(starts, config, source.samples)
    fitter = ResponseFitter(config) if impulse_response else None
    rate = sample_rate or getattr(source, "sample_rate", None) or config.sample_rate
    rate, bandwidth = as_sample_rate(rate), as_sample_rate(bandwidth, "bandwidth")
    tune = tune and config.preamble.waveform is not None
    if bandwidth and not tune:
        raise InputError("a channel is found by its waveform: give one, or leave out the bandwidth")

    # The first reading of the rate that gives a sound packet is taken; failing that, the likeliest.
    readings = []
    for ratio in oversamplings(config, rate, bandwidth) if tune else [Fraction(1)]:
        search = Search(source, Engine(config, core, weights, level_db, full_scale), ratio, marked)
        readings.append((search, search.find() if tune else search.stream(corrected)))
        if (readings[-1][1]["status"] & DOUBTS == 0).any():
            readings = readings[-1:]
            break
    search, found = readings[0]
    if tune and not len(found) and rate and is_narrow_guess(config, rate, bandwidth):
        raise too_slow(rate, WIFI_BANDWIDTH)
    if tune and corrected:
        search.correct(found, corrected)
    responses, first_tap = search.fit_responses(found, fitter) if fitter else (None, 0)
    cut_short = found["start"] < -_TIMING_SLACK * search.ratio
    return Packets(
        start=np.where(cut_short, found["start"], np.maximum(found["start"], 0)),
        cfo=found["cfo"],
        snr_db=10 * np.log10(np.maximum(found["signal"] / found["noise"], 1e-10)),
        status=found["status"] | (cut_short * int(Status.BAD_FRAMING)),
        frame=found["frame"],
        weights=search.engine.weights,
        impulse_response=responses,
        first_tap=first_tap,
        cfo_range=0.5 if tune else config.preamble.cfo_range,
        oversampling=search.ratio,
    )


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
