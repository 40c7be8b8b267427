"""Between users' samples and the core's words, for every engine that speaks those words."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import as_frames, finite_rows
from ..errors import InputError
from ..iq import OFFSET_FRACTION, component_peak, input_gain, pack_iq
from .config import Config
from .ports import GAIN_FRACTION, RESIDUAL_FRACTION
from .result import Estimate

Run = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
"""``(words[F, length, lanes], antenna[F], track[F]) -> RESULT[F, lanes, transmitters]``."""

_BLOCK_ELEMENTS = 1 << 15


def decode_results(
    results: np.ndarray, config: Config, gain: ArrayLike = 1.0
) -> dict[str, np.ndarray]:
    """``RESULT[..., transmitters]`` as the arrays of an estimate, undoing the input's ``gain``."""
    gain = np.asarray(gain)
    unit = 2.0**-GAIN_FRACTION / (gain[..., None] * component_peak(config.pilots))
    frame = results[..., 0]
    return {
        "cfo": results["offset"] * 2.0**-OFFSET_FRACTION,
        "channel": (results["gain_re"] + 1j * results["gain_im"]) * unit,
        "residual_power": frame["residual"] * (2.0**-RESIDUAL_FRACTION / config.length) / gain**2,
        "sweeps": frame["sweeps"],
        "status": frame["status"],
    }


def check_tracking(antennas: int, needed: int, remembered: int) -> None:
    """Refuse antennas that need more values of ``s_axis_tid`` than the core remembers."""
    if needed > remembered:
        raise InputError(
            f"tracking {antennas} antennas needs antennas = {needed} or more in the "
            f"configuration, which has {remembered}"
        )


def estimate_through(
    run: Run,
    samples: ArrayLike,
    config: Config,
    *,
    level_db: float = 0.0,
    full_scale: float | None = None,
    track: bool = False,
) -> Estimate:
    """Scale and pack ``samples``, ``run`` them all in one call, and decode the results."""
    frames = as_frames(samples, config.length)
    count, antennas, length = frames.shape
    lanes = config.lanes
    groups = -(-antennas // lanes)
    if track:
        check_tracking(antennas, groups, config.antennas)
    rows = frames.reshape(-1, length)
    words, gain = np.empty(rows.shape, "<u4"), np.empty(len(rows))
    spoilt = np.empty(len(rows), bool)
    size = max(1, _BLOCK_ELEMENTS // length)
    for first in range(0, len(rows), size):
        block = slice(first, first + size)
        clean, spoilt[block] = finite_rows(rows[block])
        gain[block] = input_gain(clean, level_db=level_db, full_scale=full_scale)
        words[block] = pack_iq(clean * gain[block, None])

    # Tracked antennas keep their lane and number; otherwise any row may ride in any lane.
    words = words.reshape((count, antennas, length) if track else (1, -1, length))
    used = words.shape[1]
    if used % lanes:
        words = np.pad(words, ((0, 0), (0, -used % lanes), (0, 0)))
    beats = words.reshape(-1, lanes, length).swapaxes(1, 2)
    numbers = np.arange(len(beats)) % groups if track else np.zeros(len(beats), np.int64)
    results = run(beats, numbers, np.full(len(beats), track))
    results = results.reshape(len(words), -1, config.transmitters)[:, :used]
    decoded = decode_results(results.reshape(len(rows), -1), config, gain)
    return Estimate.from_rows((count, antennas), config.pilots, spoilt, **decoded)
