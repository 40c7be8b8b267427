"""A model of everything in a frame that is not a link, and the weights that it calls for.

The power may step in time, as where a payload ends, and the spectrum may be coloured. The first is
found by binary segmentation and the second by Burg's method. Either is used only where it is
significant, so white noise is left unweighted.
"""

import math
from itertools import pairwise

import numpy as np
from scipy import sparse

from ..arrays import energy
from .basis import fft

MAX_ORDER = 32
# The log-likelihood that a first step, a further one, colour and each coefficient must gain.
_FIRST_STEP, _FURTHER_STEP, _COLOUR, _COEFFICIENT = 10.0, 5.0, 5.0, 2.5
_SHORTEST_SEGMENT = 4
_MAX_SEGMENTS = 64
# No band counts as quieter than this share of the mean: a pilot's stopband is not known so well.
_SPECTRAL_FLOOR = 1e-2


class Noise:
    """A whitening filter: a weight for each sample, and then a prediction-error filter.

    Row ``k`` of ``filters`` has the order ``k``, for a sample with only ``k`` before it.
    """

    def __init__(
        self,
        length: int,
        weights: np.ndarray | None = None,
        filters: np.ndarray | None = None,
        floor: float = 0.0,
    ) -> None:
        self.is_white = weights is None and filters is None
        self.weights = np.ones(length) if weights is None else weights
        self._taps = np.ones(1) if filters is None else filters[-1]
        self.order = len(self._taps) - 1
        self.parameters = 2 * (self.order + np.count_nonzero(np.diff(self.weights)))
        """How many real numbers were fitted to make the model."""
        self.floor_cost = 0.0
        """The energy that white noise of the power ``floor`` would have behind the filter."""
        self._matrix = None
        if filters is not None:
            order = np.minimum(np.arange(length), len(filters) - 1)
            bands = [
                filters[order[k:], k] * self.weights[: length - k] for k in range(len(filters))
            ]
            self._matrix = sparse.diags_array(bands, offsets=-np.arange(len(bands)), format="csr")
            self.floor_cost = floor * float(energy(filters)[order].sum())

    @classmethod
    def fit(cls, residual: np.ndarray) -> "Noise":
        """The simplest model that describes a residual."""
        power = segment_powers(residual)
        # The quiet samples decide the estimate, so it is their spectrum that is measured.
        window = np.ones(len(residual)) if power is None else power.min() / power
        count = float(energy(window) ** 2 / energy(window**2))
        weights = None if power is None else np.sqrt(window)
        floor = _SPECTRAL_FLOOR * float(np.mean(window * np.abs(residual) ** 2))
        return cls(len(residual), weights, burg_filters(residual * window, count), floor)

    def whiten(self, rows: np.ndarray) -> np.ndarray:
        """Signals along the last axis, filtered so that the noise in them is white."""
        if self._matrix is None:
            return rows if self.is_white else rows * self.weights
        return np.ascontiguousarray((self._matrix @ rows.T).T)

    def weigh(self, samples: np.ndarray) -> np.ndarray:
        """The samples times the inverse of the noise's covariance, ready to be correlated."""
        if self._matrix is None:
            return samples * self.weights**2
        return (self._matrix.T @ self.whiten(samples).conj()).conj()

    def spectral_gain(self, autocorrelation: np.ndarray, cfo: np.ndarray) -> np.ndarray:
        """The filter's gain in energy for a pilot of this autocorrelation, at each offset."""
        count = min(len(self._taps), len(autocorrelation))
        own = np.correlate(self._taps, self._taps, "full")[len(self._taps) - 1 :]
        terms = (own[:count] * autocorrelation[:count].conj())[::-1]
        gain = 2 * np.polyval(terms, np.exp(-2j * np.pi * cfo)).real - terms[-1].real
        return np.maximum(gain, 1e-9)


def segment_powers(residual: np.ndarray) -> np.ndarray | None:
    """The residual's power at each sample, as a few steps; ``None`` if it is steady."""
    power = np.abs(residual) ** 2
    # Samples of coloured noise count for less: this many of them are worth one.
    spectrum = np.abs(fft.fft(residual)) ** 2
    crowding = max(energy(spectrum) * len(spectrum) / spectrum.sum() ** 2 / 2, 1)
    sums = np.concatenate([[0], np.cumsum(power + 1e-9 * power.mean())])
    edges, spans = [0, len(power)], [(0, len(power))]
    while spans and len(edges) <= _MAX_SEGMENTS:
        first, last = spans.pop(0)
        gain, edge = best_split(sums[first : last + 1] - sums[first])
        if gain > crowding * (_FIRST_STEP if len(edges) == 2 else _FURTHER_STEP):
            edges.append(first + int(edge))
            spans += [(first, edges[-1]), (edges[-1], last)]
    if len(edges) == 2:
        return None
    edges.sort()
    means = [(sums[last] - sums[first]) / (last - first) for first, last in pairwise(edges)]
    steps = np.repeat(means, np.diff(edges))
    # A short stretch may be quiet by chance, and must not outweigh the rest.
    floored = np.maximum(steps, np.quantile(steps, 1 / 4))
    return floored if floored.min() < floored.max() else None


def best_split(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The best place for a step in power, and the log-likelihood that it gains.

    ``sums`` are cumulative powers along the last axis, from 0.
    """
    count = sums.shape[-1] - 1
    left = np.arange(_SHORTEST_SEGMENT, count - _SHORTEST_SEGMENT + 1)
    if not len(left):
        return np.zeros(sums.shape[:-1]), np.zeros(sums.shape[:-1], int)
    before = sums[..., left] / sums[..., -1:]
    gain = left * np.log(left / (count * before))
    gain += (count - left) * np.log((count - left) / (count * (1 - before)))
    return gain.max(axis=-1), left[gain.argmax(axis=-1)]


def burg_filters(residual: np.ndarray, count: float) -> np.ndarray | None:
    """Prediction-error filters up to the best order, each of unit output; ``None`` if white.

    ``count`` is the number of samples that the residual is worth.
    """
    most = min(MAX_ORDER, int(count) // 8)
    filters, errors = np.zeros((most + 1, most + 1), complex), np.ones(most + 1)
    filters[:, 0] = 1
    forward, backward = residual[1:], residual[:-1]
    floor = _SPECTRAL_FLOOR * energy(residual)
    best, best_gain = 0, _COLOUR
    for order in range(1, most + 1):
        # The floor acts as if white noise had been added to the residual.
        taps = filters[order - 1, : order + 1]
        mirrored = taps[::-1].conj()
        cross = np.vdot(backward, forward) + floor * np.vdot(mirrored, taps)
        total = (np.vdot(forward, forward) + np.vdot(backward, backward)).real / 2
        reflection = -cross / (total + floor * np.vdot(taps, taps).real)
        filters[order, : order + 1] = taps + reflection * mirrored
        errors[order] = errors[order - 1] * (1 - abs(reflection) ** 2)
        forward, backward = (
            (forward + reflection * backward)[1:],
            (backward + reflection.conjugate() * forward)[:-1],
        )
        gain = -count * math.log(errors[order]) - _COEFFICIENT * order
        if gain > best_gain:
            best, best_gain = order, gain
    kept = slice(best + 1)
    return filters[kept, kept] / np.sqrt(errors[kept, None]) if best else None
