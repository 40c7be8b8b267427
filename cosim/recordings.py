"""Runs any engine on the frames of a recording, in bounded memory."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import model
from ..model import Config, Estimate, InputError, SagesyncWarning
from ..model.arrays import as_pilots
from ..model.util.progress import progress_bar
from ..vectors import Recording
from ..vectors.readers.limits import MAX_FRAMES, MAX_TRACKED_VALUES
from ..vectors.readers.recording import at_the_rails
from .engines import check_engine, run_engine


def estimate_recording(
    recording: Recording,
    pilots: ArrayLike | Config,
    starts: Sequence[int] | np.ndarray = (0,),
    *,
    engine: str = "float",
    method: str | None = None,
    cfo_range: float | None = None,
    level_db: float = 0.0,
    full_scale: float | None = None,
    track: bool = False,
    port: str | None = None,
) -> Estimate:
    """Estimate the frame at each start, and warn of ambiguous pilots and clipped samples.

    ``pilots`` is an array or a whole configuration. Given an array, the float engine has none of
    the core's limits, and the others derive a configuration. ``cfo_range`` is by default the
    configuration's, or 0.5. The other arguments are those of :func:`run_engine`.
    """
    check_engine(engine, method, track)
    setup = _setup(pilots, engine, method, cfo_range)
    if isinstance(setup, Config):
        known, cfo_range = setup.pilots, setup.cfo_range
    else:
        known, cfo_range = setup, 0.5 if cfo_range is None else cfo_range
    count, length = len(starts) * recording.frames, known.shape[1]
    if count > MAX_FRAMES:
        raise InputError(f"{count:,} frames were asked for; the limit is {MAX_FRAMES:,}")
    if track and count * recording.antennas * length > MAX_TRACKED_VALUES:
        raise InputError(f"tracking takes up to {MAX_TRACKED_VALUES:,} samples; give fewer starts")
    model.warn_if_ambiguous(known, cfo_range)

    def run(frames: np.ndarray) -> Estimate:
        if not isinstance(setup, Config):
            return model.estimate(frames, known, method=method or "px-sage", cfo_range=cfo_range)
        return run_engine(
            engine, frames, setup, method=method,
            level_db=level_db, full_scale=full_scale, track=track, port=port,
        )  # fmt: skip

    parts, clipped = [], 0
    with progress_bar(count, "Estimating") as bar:
        for frames in _batches(recording, starts, length, track):
            clipped += int(np.count_nonzero(at_the_rails(recording, frames)))
            parts.append(run(frames))
            bar.update(len(frames))
    # One such sample is what scaling a waveform to full scale leaves.
    if clipped > 1:
        message = f"{clipped} of the samples used are clipped, which biases the estimate"
        warnings.warn(f"{recording.files[0]}: {message}", SagesyncWarning, stacklevel=2)
    names = [each.name for each in fields(Estimate) if each.name != "pilots"]
    arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    return Estimate(pilots=known, **arrays)


def _setup(
    pilots: ArrayLike | Config, engine: str, method: str | None, cfo_range: float | None
) -> Config | np.ndarray:
    changes: dict[str, Any] = {} if cfo_range is None else {"cfo_range": cfo_range}
    if isinstance(pilots, Config):
        return pilots.replace(**changes) if changes else pilots
    if engine == "float":
        return as_pilots(pilots)
    if method is not None:
        changes["method"] = method
    return Config(pilots=as_pilots(pilots), **changes)


def _batches(
    recording: Recording, starts: Sequence[int] | np.ndarray, length: int, track: bool
) -> Iterator[np.ndarray]:
    # An engine forgets its offsets between calls, so tracked frames go to it together.
    return iter([recording.cut(starts, length)]) if track else recording.batches(starts, length)
