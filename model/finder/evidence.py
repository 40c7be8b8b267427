"""How far each arrival stands above what the others leave, whatever its spectrum and level."""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import binom, ndtri

from ..arrays import energy
from ..links.basis import fft
from .arrivals import Arrivals
from .templates import power_of

EVIDENCE = np.dtype([("snr", float), ("freedom", float), ("missing", float)])
"""An arrival's energy over the noise in its gain, and the samples that this noise is known from.

``missing`` is the share of its pilot that is plainly not there.
"""
# The residual's spectrum is averaged over this many bins of the pilot's own resolution.
_SMOOTHED = 20
_IN_BAND = 3e-3
# No fit is trusted further than this below an arrival's energy.
_FLOOR = 1e-8
# A pilot is cut into so many pieces. One is missing if it has under this share of the usual gain,
# and noise makes it look so no more often than this.
_PIECES, _MISSING, _BY_CHANCE = (2, 6, 16), 0.35, 3e-5
_BATCH_VALUES = 1 << 17


def log_likelihood(snr: np.ndarray, freedom: np.ndarray) -> np.ndarray:
    """The log-likelihood ratio, which at one place in noise is exponential with mean 1."""
    return freedom * np.log1p(snr / freedom)


def weigh(arrivals: Arrivals, index: np.ndarray) -> np.ndarray:
    """The :data:`EVIDENCE` for these arrivals."""
    result, pilots = np.zeros(len(index), EVIDENCE), arrivals.places["pilot"][index]
    size = max(_BATCH_VALUES // arrivals.templates.window, 1)
    for pilot in np.unique(pilots).tolist():
        rows = np.flatnonzero(pilots == pilot)
        for some in np.split(rows, range(size, len(rows), size)):
            result[some] = _weigh(arrivals, pilot, arrivals.places[index[some]])
    # The tails that a cancellation leaves in a silent recording are not arrivals.
    places = arrivals.places[np.argsort(arrivals.places["time"])]
    own, reach = arrivals.places[index], arrivals.templates.window
    bounds = np.searchsorted(places["time"], own["time"][:, None] + [-reach, reach])
    strongest = np.maximum.reduceat(np.append(power_of(places["gain"]), 0), bounds.ravel())[::2]
    result["snr"] = np.minimum(result["snr"], power_of(own["gain"]) / (_FLOOR * strongest + 1e-60))
    return result


def _weigh(arrivals: Arrivals, pilot: int, places: np.ndarray) -> np.ndarray:
    templates = arrivals.templates
    span = slice(*(templates.margin + each[pilot] for each in (templates.begins, templates.ends)))
    shapes, left, gains = arrivals.shapes(places), arrivals.windows(places), places["gain"][:, None]
    weights = arrivals.weights(places["pilot"], left + gains * shapes)[:, span]
    held = np.vecdot(weights, power_of(shapes[:, span])) + 1e-30
    size = np.abs(places["gain"]) + 1e-30
    # In units of the arrival's own gain, so that single precision holds at any level.
    shapes, left = shapes[:, span], left[:, span] * weights / held[:, None]
    scale = np.maximum(size, 1e-4 * np.abs(left).max(axis=1))
    left *= (np.sign(gains).conj() / scale[:, None]).astype(np.complex64)
    variance, freedom, left = _noise(shapes, left)
    variance += _FLOOR
    shares = power_of(templates.pilots[pilot, templates.begins[pilot] : templates.ends[pilot]])
    products = left * shapes.conj()
    weight = _circularity(products, min(int(templates.freedom[pilot] * 1.5), 64))
    result = np.zeros(len(places), EVIDENCE)
    result["snr"], result["freedom"] = weight * (size > 1e-29) / variance, weight * freedom * held
    result["missing"] = _most_missing(np.real(products), power_of(left), shares, variance)
    return result


def _most_missing(
    errors: np.ndarray, powers: np.ndarray, shares: np.ndarray, variance: np.ndarray
) -> np.ndarray:
    """The share of each pilot that is not there, when it is cut into pieces of equal energy.

    Each sample has an error of the gain, a residual power and a share of the pilot's energy.
    """
    result, position = np.zeros(len(errors)), np.cumsum(shares) - shares / 2
    for pieces in (each for each in _PIECES if each == 2 or len(shares) >= 8 * each):
        edges = np.searchsorted(position, np.arange(pieces) / pieces)
        edges = np.unique(np.minimum(edges, len(shares) - 1))
        held = np.add.reduceat(shares, edges) + 1e-12
        gains = 1 + np.add.reduceat(errors, edges, axis=1) / held
        noise = np.add.reduceat(powers * shares, edges, axis=1) + 1e-30
        noise *= (variance / noise.sum(axis=1))[:, None] / (2 * held**2)
        result = np.maximum(result, _missing(gains, noise))
    return result


def _missing(gains: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """The share of a pilot's pieces that have far less gain than the others, beyond chance."""
    pieces = gains.shape[1]
    usual = np.sort(gains, axis=1)[:, [2 * pieces // 3]]
    low = gains < (0.5 if pieces == 2 else _MISSING) * usual
    count = low.sum(axis=1)
    contrast = ~low / np.maximum(pieces - count, 1)[:, None] - low / np.maximum(count, 1)[:, None]
    deviations = np.vecdot(contrast, gains) / np.sqrt(np.vecdot(contrast**2, variances))
    changes = np.count_nonzero(np.diff(low), axis=1)
    patterns = 2 * binom(pieces - 1, changes)
    return count / pieces * (deviations > -ndtri(_BY_CHANCE / patterns))


def _noise(shapes: np.ndarray, left: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The variance that the residual gives a gain, and how many samples that figure is worth.

    Last comes the residual's part in the pilot's band, which alone can be cut into pieces safely.
    """
    length = left.shape[1]
    size = fft.next_fast_len(length)
    spectra, own = fft.fft(left, size), power_of(fft.fft(shapes, size)).astype(float)
    other, width = power_of(spectra).astype(float), (_SMOOTHED * size // length) | 1
    if 2 * width > size:
        smooth, freedom = energy(left) / length, np.full(len(left), float(length))
    else:
        blurred = uniform_filter1d(own, width, mode="wrap")
        weights = blurred * uniform_filter1d(other, width, mode="wrap") + 1e-30
        smooth = np.vecdot(blurred, other) / (size * length)
        freedom = weights.sum(axis=1) ** 2 / energy(weights) * length / size
        in_band = blurred > _IN_BAND * blurred.max(axis=1, keepdims=True)
        left = fft.ifft(spectra * in_band)[:, :length]
    # Smoothing would hide a tone, or a band's edge, that falls on the pilot's strongest bins.
    variance = np.maximum(smooth, np.vecdot(own, other) / (size * length))
    in_time = length * np.vecdot(power_of(shapes), power_of(left)) / (energy(left) + 1e-30)
    return variance * np.maximum(in_time, 1), np.maximum(freedom - 2, 0.5), left


def _circularity(products: np.ndarray, pieces: int) -> np.ndarray:
    """1 in circular noise, and down to a half where it all lies along the gain.

    A payload of real symbols at the arrival's own offset and phase does that, and passes for a
    pilot of its kind far more often than noise does.
    """
    length = products.shape[1]
    pieces = min(max(pieces, 8), length)
    sums = np.add.reduceat(products, length * np.arange(pieces) // pieces, axis=1)
    along = 2 * energy(np.real(sums)) / (energy(sums) + 1e-30)
    return 1 / np.clip(1 + 1.4 * (along - 1 - 1.5 / np.sqrt(pieces)), 1, 2)
