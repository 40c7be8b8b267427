"""Errors as sums that add up over chunks, and the statistics that follow from them."""

import math
from collections.abc import Mapping
from dataclasses import astuple
from typing import NamedTuple

import numpy as np

from ..model.scoring import OUTLIER_RATIO, Score
from .adapter import Errors
from .runner.jobs import Sums

Z95 = 1.959964
_DB = 10 / math.log(10)
# A link that settles on another peak is no worse for being far away: see Tally.distortion_db.
_DISTORTION_LIMIT = 4.0


class Measured(NamedTuple):
    """A value, and half the width of its 95% confidence interval."""

    value: float
    margin: float


def _per_frame(values: np.ndarray) -> np.ndarray:
    return values.reshape(len(values), -1).sum(axis=1, dtype=float)


def _moments(values: np.ndarray) -> np.ndarray:
    """Count, sum and sum of squares of each frame's mean."""
    means = _per_frame(values) * (len(values) / values.size)
    return np.array([len(means), means.sum(), (means**2).sum()])


def _normalised(errors: Errors, quantity: str) -> tuple[np.ndarray, np.ndarray]:
    """Errors in standard deviations by the bound, and their squared magnitudes."""
    with np.errstate(divide="ignore", invalid="ignore"):
        z = errors.error[quantity] * (1 / np.sqrt(errors.bound[quantity]))
    return z, z.real**2 + z.imag**2


def _decibels_apart(power: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Frame by frame and within limits, or one outlier's residual would outweigh all the rest."""
    tiny = np.finfo(float).tiny
    return (_DB * (np.log(power + tiny) - np.log(reference + tiny))).clip(-20, 20)


def sums_of(errors: Errors, reference: Errors | None = None) -> Sums:
    """What a :class:`Tally` is made of. ``reference`` is another estimator on the same frames."""
    reference = reference or errors
    sums = {
        "sweeps": _moments(errors.sweeps),
        "flagged": np.array([_moments(each.status != 0) for each in (errors, reference)]),
    }
    if errors.residual_power is not None and reference.residual_power is not None:
        sums["residual"] = _moments(
            _decibels_apart(errors.residual_power, reference.residual_power)
        )
    for quantity, error in errors.error.items():
        z, ratio = _normalised(errors, quantity)
        other_z, other_ratio = _normalised(reference, quantity)
        kept, other_kept = ratio <= OUTLIER_RATIO, other_ratio <= OUTLIER_RATIO
        # The links of one frame err together, so intervals come from whole frames.
        parts = np.where(kept, ratio, 0), kept, np.where(other_kept, other_ratio, 0), other_kept
        frames = np.array([_per_frame(part) for part in parts])
        both = kept & other_kept
        apart = z[both] - other_z[both]
        distortion = np.minimum(np.abs(apart) ** 2, _DISTORTION_LIMIT)
        shift = complex(apart.sum())
        sums |= {
            f"{quantity}.scores": np.array([astuple(Score.of(r)) for r in (ratio, other_ratio)]),
            f"{quantity}.products": np.einsum("if,jf->ij", frames, frames),
            f"{quantity}.apart": np.array([apart.size, distortion.sum(), shift.real, shift.imag]),
            f"{quantity}.mse": _moments(np.abs(error) ** 2),
            f"{quantity}.bound": _moments(np.broadcast_to(errors.bound[quantity], error.shape)),
        }
    return sums


def with_prefix(name: object, sums: Sums) -> Sums:
    """Sums under a name, so that those of several estimators can share a job."""
    return {f"{name} {key}": value for key, value in sums.items()}


def without_prefix(name: object, sums: Sums) -> Sums:
    prefix = f"{name} "
    return {key.removeprefix(prefix): sums[key] for key in sums if key.startswith(prefix)}


def _mean(moments: np.ndarray) -> Measured:
    count, total, squares = moments.tolist()
    mean = total / count
    if count < 2 or not math.isfinite(squares):
        return Measured(mean, math.inf)
    return Measured(mean, Z95 * math.sqrt(max(squares / count - mean**2, 0) / (count - 1)))


class Tally:
    """One estimator at one SNR, beside its reference. ``quantity`` is ``cfo`` or ``channel``."""

    def __init__(self, sums: Mapping[str, np.ndarray]) -> None:
        self._sums = sums
        names = [key.removesuffix(".scores") for key in sums if key.endswith(".scores")]
        self.quantities = tuple(sorted(names))
        self.frames = int(sums["sweeps"][0])
        self.sweeps = _mean(sums["sweeps"])
        self.flagged, self.reference_flagged = (_mean(each).value for each in sums["flagged"])

    def score(self, quantity: str, *, reference: bool = False) -> Score:
        links, outliers, total, squares = self._sums[f"{quantity}.scores"][int(reference)].tolist()
        return Score(int(links), int(outliers), total, squares)

    def mse(self, quantity: str) -> Measured:
        return _mean(self._sums[f"{quantity}.mse"])

    def bound(self, quantity: str) -> float:
        return _mean(self._sums[f"{quantity}.bound"]).value

    def excess_db(self, quantity: str) -> Measured:
        return Measured(self.score(quantity).excess_db, self._margin_db(quantity, paired=False))

    def loss_db(self, quantity: str) -> Measured:
        """Excess less the reference's. The interval is narrow because the frames are shared."""
        loss = self.score(quantity).excess_db - self.score(quantity, reference=True).excess_db
        return Measured(loss, self._margin_db(quantity, paired=True))

    def _margin_db(self, quantity: str, *, paired: bool) -> float:
        """By the delta method: each frame's share in the logarithm of a ratio of two sums."""
        weights = np.zeros((2, 2))
        for side in range(1 + paired):
            score = self.score(quantity, reference=bool(side))
            if score.total <= 0 or self.frames < 2:
                return math.inf
            weights[side] = np.array([1 / score.total, -1 / (score.links - score.outliers)])
        weights[1] *= -1
        variance = weights.ravel() @ self._sums[f"{quantity}.products"] @ weights.ravel()
        return Z95 * _DB * math.sqrt(max(variance, 0) * self.frames / (self.frames - 1))

    def distortion_db(self, quantity: str) -> float:
        """The loss to expect from how far the estimates lie from the reference's.

        An efficient estimator's error is uncorrelated with its distance from another unbiased
        one, so their variances add. Leaving out the cross term, which averages to nothing, gives
        the loss to a few percent from a few thousand links.
        """
        count, distortion = self._sums[f"{quantity}.apart"][:2].tolist()
        reference = self.score(quantity, reference=True)
        if not reference.total:
            return 0.0
        if not count:
            return math.inf
        mean_ratio = reference.total / (reference.links - reference.outliers)
        return _DB * math.log1p(distortion / count / mean_ratio)

    def bias(self, quantity: str) -> float:
        """Mean distance from the reference, in standard deviations; a magnitude if complex."""
        count, _, real, imag = self._sums[f"{quantity}.apart"].tolist()
        return (math.hypot(real, imag) if imag else real) / count if count else math.nan

    @property
    def residual_db(self) -> float:
        """The mean over frames of the residual power less the reference's; 0 if none is given."""
        return _mean(self._sums["residual"]).value if "residual" in self._sums else 0.0
