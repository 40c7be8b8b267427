"""Runs any engine on the frames of a recording, in bounded memory."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import model
from ..model import Config, Estimate, InputError, SagesyncWarning
from ..model.arrays import as_pilots
from ..model.basis.config import MAX_WAVEFORMS, BasisConfig
from ..model.finder.result import Found
from ..model.links.advice import advice
from ..model.links.estimator import LinkEstimator
from ..model.links.result import LinkEstimate, aligned_if_as_good, judged, judged_links
from ..model.sage.methods import DEFAULT_METHOD, METHOD_TABLE
from ..model.util.hertz import as_cfo_range, warn_if_rate_is_low
from ..model.util.progress import progress_bar
from ..model.util.settings import check_integer
from ..vectors import Recording
from ..vectors.readers.limits import MAX_FRAMES, MAX_TRACKED_VALUES
from ..vectors.readers.recording import at_the_rails
from .engines import check_engine, run_basis, run_engine

_USUAL_TAPS = 8


def estimate_recording(
    recording: Recording,
    pilots: ArrayLike | Config | BasisConfig,
    starts: Sequence[int] | np.ndarray | Found = (0,),
    *,
    engine: str = "float",
    method: str | None = None,
    cfo_range: float | str | None = None,
    max_delay: float | None = None,
    taps: int | str | None = None,
    level_db: float = 0.0,
    full_scale: float | None = None,
    track: bool = False,
    port: str | None = None,
) -> LinkEstimate:
    """Estimate the frame at each start, and warn of whatever makes an answer doubtful.

    ``starts`` may be what ``Recording.find`` returned. ``pilots`` is an array or a whole
    configuration. Given an array, the float engine has none of the core's limits, and the others
    derive a configuration. ``cfo_range`` is by default the configuration's, or 0.5; text such as
    ``"20k"`` is in hertz. ``max_delay`` and ``taps`` are those of ``model.estimate_links``, which
    also judges the links of every other method and engine; with either, the integer engines run
    the basis core. The other arguments are those of
    :func:`run_engine`.
    """
    check_engine(engine, method, track)
    rate = recording.sample_rate
    if isinstance(pilots, Config | BasisConfig):
        rate = pilots.rate_for(rate)
    warn_if_rate_is_low(rate)
    cfo_range = None if cfo_range is None else as_cfo_range(cfo_range, rate)
    setup = _setup(pilots, engine, method, cfo_range, max_delay, taps)
    if isinstance(setup, BasisConfig):
        known, cfo_range = setup.link_pilots, setup.cfo_range
        max_delay, taps = setup.max_delay, setup.taps or None
    elif isinstance(setup, Config):
        known, cfo_range = setup.pilots, setup.cfo_range
    else:
        known, cfo_range = setup, 0.5 if cfo_range is None else cfo_range
    method = method or (DEFAULT_METHOD if isinstance(setup, np.ndarray) else setup.method)
    free = max_delay is not None or taps is not None
    in_float = engine == "float" and method == DEFAULT_METHOD
    if free and method != DEFAULT_METHOD:
        raise InputError(f"--max-delay, --taps and the basis core need the method {DEFAULT_METHOD}")
    # A frame that was found may be off by any delay.
    doubt = None if isinstance(starts, Found) else max_delay
    groups = [
        (some, lead, LinkEstimator(known, cfo_range=cfo_range, max_delay=most, taps=taps))
        for some, lead, most in _groups(starts, max_delay, track)
    ]
    if isinstance(starts, Found):
        starts, max_delay = starts.starts, starts.spread if max_delay is None else max_delay
    count, length = len(starts) * recording.frames, known.shape[1]
    if count > MAX_FRAMES:
        raise InputError(f"{count:,} frames were asked for; the limit is {MAX_FRAMES:,}")
    if track and count * recording.antennas * length > MAX_TRACKED_VALUES:
        raise InputError(f"tracking takes up to {MAX_TRACKED_VALUES:,} samples; give fewer starts")
    model.check_pilots(known, cfo_range=cfo_range, max_delay=doubt, sample_rate=rate)
    if not free:
        model.warn_if_ambiguous(known, cfo_range, rate)

    def as_aligned(frames: np.ndarray) -> Estimate:
        if isinstance(setup, np.ndarray):
            return model.estimate(frames, known, method=method, cfo_range=cfo_range)
        return run_engine(
            engine, frames, setup, method=method,
            level_db=level_db, full_scale=full_scale, track=track, port=port,
        )  # fmt: skip

    def run(frames: np.ndarray, lead: int, estimator: LinkEstimator) -> LinkEstimate:
        if isinstance(setup, BasisConfig):
            own = run_basis(engine, frames, setup, level_db, full_scale, track, port)
            # The float estimator of real links knows only pilots and their echoes.
            return (
                own if setup.waveforms else judged_links(own, estimator(frames), setup.basis.count)
            )
        if free or (in_float and max_delay is None and not isinstance(setup, Config)):
            return _later(estimator(frames), lead)
        answer = as_aligned(frames[..., lead : lead + length])
        reference = _later(estimator(frames), lead)
        if in_float:
            return aligned_if_as_good(answer, reference)
        return judged(answer, reference, shared=METHOD_TABLE[method].shared)

    parts, clipped = [], 0
    with progress_bar(count, "Estimating") as bar:
        for some, lead, estimator in groups:
            chosen = np.asarray(starts)[some] - lead
            wanted = max(
                estimator.frame, setup.framed().frame if isinstance(setup, BasisConfig) else 0
            )
            for frames in frame_batches(recording, chosen, lead + length, wanted, track):
                clipped += int(np.count_nonzero(at_the_rails(recording, frames)))
                parts.append(run(frames, lead, estimator))
                bar.update(len(frames))
    # One such sample is what scaling a waveform to full scale leaves.
    if clipped > 1:
        message = f"{clipped} of the samples used are clipped, which biases the estimate"
        warnings.warn(f"{recording.files[0]}: {message}", SagesyncWarning, stacklevel=2)
    result = LinkEstimate.join(parts)
    if len(groups) > 1:
        order = np.argsort(np.concatenate([some for some, *_ in groups]))
        shape = result.status.shape
        result = result.rows(np.arange(result.status.size).reshape(shape)[order].ravel(), shape)
    warn_of_flags(result, cfo_range, max_delay, method != DEFAULT_METHOD, rate)
    return result


def warn_of_flags(
    estimate: LinkEstimate,
    cfo_range: float,
    max_delay: float | None,
    aligned_only: bool,
    rate: float | None,
) -> None:
    for message in advice(
        estimate,
        cfo_range=cfo_range,
        max_delay=max_delay,
        aligned_only=aligned_only,
        sample_rate=rate,
    ):
        warnings.warn(message, SagesyncWarning, stacklevel=3)


def basis_config(
    pilots: ArrayLike | Config | BasisConfig,
    cfo_range: float | None,
    max_delay: float | None,
    taps: int | str | None,
) -> BasisConfig:
    """The basis core for these pilots or this configuration, with the settings that are given."""
    if taps == "auto":
        taps = _USUAL_TAPS
        message = f"the core has a fixed number of taps, and takes {taps} for auto"
        warnings.warn(message, SagesyncWarning, stacklevel=3)
    if taps is not None:
        check_integer("in the core, taps", taps, 1, MAX_WAVEFORMS)
    given = {"cfo_range": cfo_range, "max_delay": max_delay, "taps": taps}
    table: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    if isinstance(pilots, Config | BasisConfig):
        return BasisConfig.from_dict(table, base=pilots)
    return BasisConfig(pilots=as_pilots(pilots), **table)


def _setup(
    pilots: ArrayLike | Config | BasisConfig,
    engine: str,
    method: str | None,
    cfo_range: float | None,
    max_delay: float | None,
    taps: int | str | None,
) -> Config | BasisConfig | np.ndarray:
    if isinstance(pilots, BasisConfig) or (engine != "float" and (max_delay, taps) != (None, None)):
        return basis_config(pilots, cfo_range, max_delay, taps)
    changes: dict[str, Any] = {} if cfo_range is None else {"cfo_range": cfo_range}
    if isinstance(pilots, Config):
        return pilots.replace(**changes) if changes else pilots
    if engine == "float":
        return as_pilots(pilots)
    if method is not None:
        changes["method"] = method
    return Config(pilots=as_pilots(pilots), **changes)


def _groups(
    starts: Sequence[int] | np.ndarray | Found, max_delay: float | None, track: bool
) -> Iterator[tuple[np.ndarray, int, float | None]]:
    """Frames that are estimated alike, the samples read before them, and their largest delay.

    Found frames are grouped by their spread, so that a wide one does not slow the others.
    """
    if not isinstance(starts, Found):
        yield np.arange(len(starts)), 0, max_delay
        return
    spreads, leads, count = starts.spreads, starts.leads, len(starts.starts)
    if max_delay is not None or track or spreads is None or leads is None or not count:
        yield np.arange(count), 0, starts.spread if max_delay is None else max_delay
        return
    sizes = np.ceil(np.log2(spreads) / 2)
    for size, lead in np.unique(np.stack([sizes, leads], axis=1), axis=0):
        some = np.flatnonzero((sizes == size) & (leads == lead))
        yield some, int(lead), float(lead + spreads[some].max())


def _later(estimate: LinkEstimate, samples: int) -> LinkEstimate:
    """The same links, counted from a start so many samples later."""
    if not samples:
        return estimate
    turn, response = np.exp(2j * np.pi * estimate.cfo * samples), estimate.impulse_response
    return replace(
        estimate,
        delay=estimate.delay - samples,
        path_delay=estimate.path_delay - samples,
        channel=estimate.channel * turn,
        path_gain=estimate.path_gain * turn[..., None],
        impulse_response=None if response is None else response * turn[..., None],
    )


def frame_batches(
    recording: Recording, starts: Sequence[int] | np.ndarray, least: int, wanted: int, track: bool
) -> Iterator[np.ndarray]:
    """Frames of the ``wanted`` length, or down to the ``least`` where the recording ends."""
    lengths = [
        min(wanted, recording.samples - recording.check_span(each, least)) for each in starts
    ]
    if track or not lengths:
        # An engine forgets its offsets between calls, so tracked frames go to it together.
        yield recording.cut(starts, min(lengths, default=least))
    else:
        for length, some in groupby(zip(starts, lengths, strict=True), key=itemgetter(1)):
            yield from recording.batches([start for start, _ in some], length)
