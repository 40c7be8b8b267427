"""An estimator's errors as sums that add up over chunks, and the figures that a study reports."""

import math

import numpy as np

from ..model.scoring import DB_PER_LOG, FrameScore, Measured, Moments, is_inlier
from .adapter import Errors
from .honesty import Honesty, honesty_sums
from .runner.jobs import Sums

# A link that settles on another peak is no worse for being far away: see Tally.distortion_db.
_DISTORTION_LIMIT = 4.0


def _normalised(errors: Errors, quantity: str) -> tuple[np.ndarray, np.ndarray]:
    """Errors in standard deviations by the bound, and their squared magnitudes."""
    with np.errstate(divide="ignore", invalid="ignore"):
        z = errors.error[quantity] * (1 / np.sqrt(errors.bound[quantity]))
    return z, z.real**2 + z.imag**2


def _residual_db(errors: Errors, reference: Errors) -> np.ndarray:
    """Each frame's residual power over the reference's, clipped so that no outlier dominates."""
    if errors.residual_power is None or reference.residual_power is None:
        return np.zeros(len(errors.sweeps))
    tiny = np.finfo(float).tiny
    logs = np.log(errors.residual_power + tiny) - np.log(reference.residual_power + tiny)
    return (DB_PER_LOG * logs).clip(-20, 20)


def sums_of(errors: Errors, reference: Errors | None = None) -> Sums:
    """The sums behind a :class:`Tally`. ``reference`` is another estimator on the same frames."""
    reference = reference or errors
    flags = errors.status != 0, reference.status != 0
    sums = {"frames": Moments.of(errors.sweeps, *flags, _residual_db(errors, reference)).products}
    present = errors.claims.present if errors.claims else np.True_
    if errors.claims:
        sums |= honesty_sums(errors.error["cfo"], errors.claims)
    for quantity, error in errors.error.items():
        z, ratio = _normalised(errors, quantity)
        other_z, other_ratio = _normalised(reference, quantity)
        both = is_inlier(ratio) & is_inlier(other_ratio) & present
        apart = z[both] - other_z[both]
        distortion = np.minimum(np.abs(apart) ** 2, _DISTORTION_LIMIT)
        shift = complex(apart.sum())
        figures = np.broadcast_arrays(np.abs(error) ** 2, errors.bound[quantity], 1.0)
        sums |= {
            f"{quantity}.score": FrameScore.of(ratio, other_ratio, among=present).moments.products,
            f"{quantity}.apart": np.array([apart.size, distortion.sum(), shift.real, shift.imag]),
            f"{quantity}.mse": Moments.of(*(np.where(present, x, 0) for x in figures)).products,
        }
    return sums


def with_prefix(name: object, sums: Sums) -> Sums:
    """Sums under a name, so that those of several estimators can share a job."""
    return {f"{name} {key}": value for key, value in sums.items()}


def without_prefix(name: object, sums: Sums) -> Sums:
    prefix = f"{name} "
    return {key.removeprefix(prefix): sums[key] for key in sums if key.startswith(prefix)}


class Tally:
    """One estimator's results at one SNR. A ``quantity`` is ``cfo``, ``channel`` or ``delay``."""

    def __init__(self, sums: Sums) -> None:
        self._sums = sums
        names = [key.removesuffix(".score") for key in sums if key.endswith(".score")]
        self.quantities = tuple(sorted(names))
        moments = Moments(sums["frames"])
        self.frames, self.sweeps = moments.frames, moments.mean(1)
        self.flagged, self.reference_flagged = moments.mean(2).value, moments.mean(3).value
        self.residual_db = moments.mean(4).value
        """The mean over frames of the residual power less the reference's; 0 if none is given."""
        self.honesty = Honesty.of(sums)

    def score(self, quantity: str) -> FrameScore:
        return FrameScore(Moments(self._sums[f"{quantity}.score"]))

    def mse(self, quantity: str) -> Measured:
        return self._mean_over_present(quantity, 1)

    def bound(self, quantity: str) -> float:
        return self._mean_over_present(quantity, 2).value

    def _mean_over_present(self, quantity: str, figure: int) -> Measured:
        moments = Moments(self._sums[f"{quantity}.mse"])
        return moments.mean(figure) / (moments.mean(3).value or math.nan)

    def distortion_db(self, quantity: str) -> float:
        """The loss to expect, judging by how far the estimates lie from the reference's.

        An efficient estimator's error is uncorrelated with its distance from another unbiased
        one, so their variances add. Leaving out the cross term, which averages to nothing, gives
        the loss to a few percent from a few thousand links.
        """
        count, distortion = self._sums[f"{quantity}.apart"][:2].tolist()
        excess_db = self.score(quantity).reference.excess_db.value
        if math.isnan(excess_db):
            return 0.0
        if not count:
            return math.inf
        return DB_PER_LOG * math.log1p(distortion / count / 10 ** (excess_db / 10))

    def bias(self, quantity: str) -> float:
        """Mean distance from the reference, in standard deviations; a magnitude if complex."""
        count, _, real, imag = self._sums[f"{quantity}.apart"].tolist()
        return (math.hypot(real, imag) if imag else real) / count if count else math.nan
