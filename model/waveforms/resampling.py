"""Pilots brought from one sample rate to another."""

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import as_pilots, energy
from ..errors import InputError, SagesyncWarning
from ..util.hertz import as_sample_rate, format_rate, low_rate_hint
from .signals import MAX_VALUES

# The samples by which the last sample's time may be off before a longer transform is tried.
_DRIFT = 1e-5
# The share of a pilot's energy that a lower rate may cut off without a warning.
_LOSS = 0.1


def resample_pilots(
    pilots: ArrayLike, pilot_rate: float | str, sample_rate: float | str | None
) -> np.ndarray:
    """Pilots at ``pilot_rate``, interpolated to ``sample_rate``. The first sample keeps its time.

    The interpolation is band-limited, as the estimator's is, and the ratio may be any number.
    """
    from scipy.signal import resample

    pilots = as_pilots(pilots)
    old, new = as_sample_rate(pilot_rate, "pilot_rate"), as_sample_rate(sample_rate)
    if old is None or new is None:
        raise InputError("resampling pilots needs the sample rate too: give --rate, or sample_rate")
    ratio, length = new / old, pilots.shape[1]
    if ratio == 1:
        return pilots
    count = math.ceil(length * ratio - 1e-6)
    if not 2 <= count <= MAX_VALUES // len(pilots):
        raise InputError(
            f"from {format_rate(old)} to {format_rate(new)}, each pilot would have {count:,} "
            f"sample(s), where it needs 2 and all may hold {MAX_VALUES:,}"
            f"{low_rate_hint(min(old, new))}"
        )
    padded = _padded_length(length, ratio)
    rows = np.zeros((len(pilots), count), complex)
    for row, pilot in zip(rows, pilots, strict=True):
        whole = np.asarray(resample(np.pad(pilot, (0, padded - length)), round(padded * ratio)))
        row[:] = whole[:count]
    if (lost := 1 - (energy(rows) / energy(pilots)).min() / ratio) > _LOSS and ratio < 1:
        warnings.warn(
            f"at {format_rate(new)} a pilot loses {lost:.0%} of its energy, which lies outside "
            "the band; check the two rates",
            SagesyncWarning,
            stacklevel=2,
        )
    return as_pilots(rows)


def _padded_length(length: int, ratio: float) -> int:
    """A length whose resampled length is all but whole, with zeros enough to keep the ends apart.

    SciPy's resampler takes a period to a period, so the two lengths set the ratio.
    """
    spare = min(1 << 17, int(MAX_VALUES / max(ratio, 1)))
    lengths = min(8 * length, 2 * length + spare) + np.arange(spare + 1)
    drift = np.abs(lengths * ratio - np.rint(lengths * ratio)) * length / lengths
    return int(lengths[np.argmin(np.maximum(drift, _DRIFT))])
