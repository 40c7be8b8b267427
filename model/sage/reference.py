"""The float reference: checks the arguments, picks a start, and runs a method in blocks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import as_frames, as_pilots, check_cfo_range, finite_rows
from ..errors import InputError
from ..likelihood.maximise import maximise
from ..likelihood.ml import check_grid, maximum_likelihood
from ..likelihood.search import default_search_sweeps
from ..likelihood.separable import Separable
from ..likelihood.shared_offsets import broadcast, check_stop_rule
from ..util.settings import check_integer, suggestion
from .config import Config
from .correlation import (
    cancel_and_correlate,
    correlate,
    default_correlator,
    fit_at,
    least_squares_gains,
)
from .em import Fit, Schedule, iterate
from .methods import DEFAULT_METHOD, METHOD_TABLE, METHODS, Method
from .result import Estimate

# Rows are taken in blocks that stay in the processor's cache.
_BLOCK_ELEMENTS = 1 << 16


def estimate(
    samples: ArrayLike,
    pilots: ArrayLike,
    *,
    method: str = DEFAULT_METHOD,
    cfo_range: float = 0.5,
    search_sweeps: int | None = None,
    max_sweeps: int = 200,
    tolerance: float = 1e-3,
    correlator: int | None = None,
    weights: ArrayLike | None = None,
    initial_cfo: ArrayLike | None = None,
    initial_channel: ArrayLike | None = None,
) -> Estimate:
    """Estimate every link's offset and gain, in floating point.

    Args:
        samples: ``[samples]``, ``[antennas, samples]`` or ``[frames, antennas, samples]``.
        pilots: ``[transmitters, samples]``.
        method: One of :data:`METHODS`. ``st-ao`` and ``st-n`` give a transmitter one offset for
            all antennas of a frame; the others estimate each antenna by itself.
        cfo_range: Offsets are sought within this many cycles per sample of zero.
        search_sweeps: How many sweeps of an EM method begin each link with a periodogram search.
            By default the ``px-`` forms search unless given a start, and the published ones never.
        max_sweeps: The limit on all sweeps, searching or not, or on Newton steps.
        tolerance: Stop when a sweep changes the residual energy by less than this share of the
            residual's mean power.
        correlator: Block length of ``yao-ng`` and ``lu``. ``yao-ng`` also starts an EM method
            that has neither a search nor ``initial_cfo``.
        weights: For ``ecm`` and ``px-ecm``, each transmitter's share of the noise (the paper's
            beta): positive and summing to 1. Equal by default.
        initial_cfo: Offsets to start from, broadcast to ``[frames, antennas, transmitters]``.
            ``yao-ng`` and ``lu`` centre their range there; the ``st-`` forms use antenna 0's.
        initial_channel: Gains for an EM method to start from; by default least squares at
            ``initial_cfo``, which is what the other methods always use.
    """
    pilots = as_pilots(pilots)
    transmitters, length = pilots.shape
    frames = as_frames(samples, length)
    check_cfo_range(cfo_range)
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}; {suggestion(method, METHODS)}")
    kind = METHOD_TABLE[method]
    check_stop_rule("max_sweeps", max_sweeps, tolerance)
    if search_sweeps is None:
        search_sweeps = _searches(kind, transmitters) if initial_cfo is None else 0
    if correlator is None:
        correlator = default_correlator(pilots, cfo_range)
    if initial_cfo is None and initial_channel is not None:
        raise InputError("initial_channel needs initial_cfo")
    if initial_cfo is None and method == "ml":
        check_grid(pilots, cfo_range)
    schedule = Schedule(
        expanded=kind.expanded,
        weights=_weights(method, weights, transmitters),
        cfo_range=cfo_range,
        search_sweeps=check_integer("search_sweeps", search_sweeps, 0, 1_000_000),
        max_sweeps=max_sweeps,
        tolerance=tolerance,
    )
    shape = frames.shape[:2]
    # The antennas that are estimated together make one unit of work.
    together = shape[1] if kind.shared else 1
    rows, spoilt = finite_rows(frames.reshape(-1, together * length))
    units = rows.reshape(-1, together, length)
    run = _Run(method, pilots, schedule, check_integer("correlator", correlator, 1, length // 2))

    def given(values: ArrayLike | None, name: str, *, real: bool) -> np.ndarray | None:
        if values is None:
            return None
        spread = broadcast(values, (*shape, transmitters), name, real=real)
        return spread.reshape(-1, together, transmitters)[:, 0]

    starts = given(initial_cfo, "initial_cfo", real=True)
    gains = given(initial_channel, "initial_channel", real=False)
    size = max(1, _BLOCK_ELEMENTS // (transmitters * together * length))
    fits = [
        run.fit(units[block], *(None if each is None else each[block] for each in (starts, gains)))
        for block in (slice(first, first + size) for first in range(0, len(units), size))
    ]
    whole = Fit(*(np.concatenate(parts) for parts in zip(*fits, strict=True)))
    result = _SharedEstimate if together > 1 else Estimate
    return result.from_rows(shape, pilots, spoilt.repeat(together), **whole._asdict())


def _searches(method: Method, transmitters: int) -> int:
    # ECM gives a link only its share of the residual, so cancellation takes that much longer.
    longer = transmitters if method.family == "ecm" else 1
    return default_search_sweeps(transmitters) * longer if method.expanded else 0


def _weights(method: str, weights: ArrayLike | None, transmitters: int) -> np.ndarray | None:
    if METHOD_TABLE[method].family != "ecm":
        if weights is not None:
            raise InputError(f"weights belong to px-ecm and ecm, not to {method}")
        return None
    shares = broadcast(1 / transmitters if weights is None else weights, (transmitters,), "weights")
    if shares.min() <= 0 or abs(shares.sum() - 1) > 1e-6:
        raise InputError(f"weights must be positive and sum to 1, not {shares.tolist()}")
    return shares


@dataclass(frozen=True)
class _Run:
    """A method with its settings, to be applied to one block after another."""

    method: str
    pilots: np.ndarray
    schedule: Schedule
    correlator: int

    def fit(self, units: np.ndarray, cfo: np.ndarray | None, gain: np.ndarray | None) -> Fit:
        family = METHOD_TABLE[self.method].family
        if family in ("sage", "ecm"):
            return self._by_em(units[:, 0], cfo, gain)
        if family == "correlation":
            return self._by_correlation(units[:, 0], cfo)
        return self._by_likelihood(units, cfo)

    def _by_em(self, rows: np.ndarray, cfo: np.ndarray | None, gain: np.ndarray | None) -> Fit:
        if cfo is None and self.schedule.search_sweeps:
            cfo = gain = np.zeros((len(rows), len(self.pilots)))
        if cfo is None:
            cfo = correlate(rows[:, None], self.pilots, self.correlator)
        if gain is None:
            gain = least_squares_gains(rows, self.pilots, cfo)
        return iterate(rows, self.pilots, cfo, gain, self.schedule)

    def _by_correlation(self, rows: np.ndarray, cfo: np.ndarray | None) -> Fit:
        if self.method == "yao-ng":
            once = np.ones(len(rows), np.int64)
            found = correlate(rows[:, None], self.pilots, self.correlator, cfo)
            return fit_at(rows, self.pilots, found, once, once > 0)
        limits = self.schedule.max_sweeps, self.schedule.tolerance
        return cancel_and_correlate(rows, self.pilots, cfo, self.correlator, *limits)

    def _by_likelihood(self, units: np.ndarray, cfo: np.ndarray | None) -> Fit:
        model, cfo_range = Separable(self.pilots[:, None]), self.schedule.cfo_range
        limit, tolerance = self.schedule.max_sweeps, self.schedule.tolerance
        if self.method == "ml" and cfo is None:
            best = maximum_likelihood(units, self.pilots, cfo_range, limit, tolerance)
        else:
            best = maximise(
                model, units, cfo, jointly=self.method != "st-ao", cfo_range=cfo_range,
                max_iterations=limit, tolerance=tolerance,
            )  # fmt: skip
        found = (best.cfo, best.iterations, best.converged)
        each_row = (part.repeat(units.shape[1], axis=0) for part in found)
        return fit_at(units.reshape(-1, units.shape[2]), self.pilots, *each_row)


class _SharedEstimate(Estimate):
    """An estimate whose offsets, and so their CRB, rest on all antennas of a frame."""

    @cached_property
    def cfo_std(self) -> np.ndarray:
        noise = self.noise_variance.mean(axis=1)
        bound = Separable(self.pilots[:, None]).bound(self.cfo[:, 0], self.channel, noise)
        return np.sqrt(bound.cfo)[:, None].repeat(self.cfo.shape[1], axis=1)


def float_reference(samples: ArrayLike, config: Config, method: str | None = None) -> Estimate:
    """The float estimate within the configuration's range, and for its own method its limits."""
    method = method or config.method
    own = method == config.method
    limits = {"search_sweeps": config.search_sweeps, "max_sweeps": config.max_sweeps} if own else {}
    return estimate(
        samples,
        config.pilots,
        method=method,
        cfo_range=config.cfo_range,
        correlator=config.correlator or None,
        **limits,  # pyright: ignore[reportArgumentType]
    )
