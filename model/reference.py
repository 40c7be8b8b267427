"""The float reference: checks the arguments, picks a start, and runs a method in blocks."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import as_frames, as_pilots, check_cfo_range, finite_rows
from .correlation import correlation_offsets, default_correlator, least_squares_gains
from .em import Fit, Schedule, iterate
from .errors import InputError
from .result import Estimate
from .search import default_search_sweeps

METHODS = ("px-sage", "sage-ecm")

# Rows are taken in blocks that stay in the processor's cache.
_BLOCK_ELEMENTS = 1 << 16


def estimate(
    samples: ArrayLike,
    pilots: ArrayLike,
    *,
    method: str = "px-sage",
    cfo_range: float = 0.5,
    search_sweeps: int | None = None,
    max_sweeps: int = 200,
    tolerance: float = 1e-3,
    correlator: int | None = None,
    initial_cfo: ArrayLike | None = None,
    initial_channel: ArrayLike | None = None,
) -> Estimate:
    """Estimate every link's offset and gain, in floating point.

    Args:
        samples: ``[samples]``, ``[antennas, samples]`` or ``[frames, antennas, samples]``.
        pilots: ``[transmitters, samples]``.
        method: One of :data:`METHODS`.
        cfo_range: Offsets are sought within this many cycles per sample of zero.
        search_sweeps: How many sweeps begin each link with a periodogram search. By default
            ``px-sage`` searches unless it is given a start, and ``sage-ecm`` never does.
        max_sweeps: The limit on all sweeps, searching or not.
        tolerance: Stop when a sweep changes the residual energy by less than this share of the
            residual's mean power.
        correlator: Block length of the correlation initialiser, which gives the start when
            there is neither a search nor ``initial_cfo``.
        initial_cfo: Offsets to start from, broadcast to ``[frames, antennas, transmitters]``.
        initial_channel: Gains to start from; by default least squares at ``initial_cfo``.
    """
    pilots = as_pilots(pilots)
    transmitters, length = pilots.shape
    frames = as_frames(samples, length)
    check_cfo_range(cfo_range)
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    expanded = method.startswith("px-")
    if search_sweeps is None:
        searching = expanded and initial_cfo is None
        search_sweeps = default_search_sweeps(transmitters) if searching else 0
    if max_sweeps < 1 or search_sweeps < 0 or not tolerance >= 0:
        raise InputError("max_sweeps must be positive, and search_sweeps and tolerance at least 0")
    if correlator is None:
        correlator = default_correlator(pilots, cfo_range)
    if not 1 <= correlator <= length // 2:
        raise InputError(f"correlator must lie between 1 and {length // 2}, not {correlator}")
    if initial_cfo is None and initial_channel is not None:
        raise InputError("initial_channel needs initial_cfo")
    schedule = Schedule(
        expanded=expanded,
        weights=None,
        cfo_range=cfo_range,
        search_sweeps=search_sweeps,
        max_sweeps=max_sweeps,
        tolerance=tolerance,
    )
    shape = frames.shape[:2]
    rows, spoilt = finite_rows(frames)
    given_cfo = _per_link(initial_cfo, (*shape, transmitters), "initial_cfo")
    given_gain = _per_link(initial_channel, (*shape, transmitters), "initial_channel")

    def fit(block: slice) -> Fit:
        y = rows[block]
        if given_cfo is not None:
            cfo = given_cfo[block]
        elif search_sweeps:
            nothing = np.zeros((len(y), transmitters))
            return iterate(y, pilots, nothing, nothing, schedule)
        else:
            cfo = correlation_offsets(y[:, None] * pilots.conj(), correlator)
        gain = least_squares_gains(y, pilots, cfo) if given_gain is None else given_gain[block]
        return iterate(y, pilots, cfo, gain, schedule)

    size = max(1, _BLOCK_ELEMENTS // (transmitters * length))
    fits = [fit(slice(first, first + size)) for first in range(0, len(rows), size)]
    whole = Fit(*(np.concatenate(parts) for parts in zip(*fits, strict=True)))
    return Estimate.from_rows(shape, pilots, spoilt, **whole._asdict())


def _per_link(values: ArrayLike | None, shape: tuple[int, ...], name: str) -> np.ndarray | None:
    if values is None:
        return None
    try:
        rows = np.broadcast_to(values, shape).reshape(-1, shape[-1])
    except ValueError as error:
        raise InputError(f"{name} of shape {np.shape(values)} does not fit {shape}") from error
    if not np.isfinite(rows).all():
        raise InputError(f"{name} holds NaN or infinity")
    return rows
