"""The error statistic: excess over the Cramér-Rao bound (CRB), outliers, and their intervals.

A link's error ratio is its squared error over its own CRB. A link whose ratio is over 25 is an
outlier, and the excess is the mean ratio of the others. The links of one frame err together, so
every interval takes whole frames as its independent draws.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

OUTLIER_RATIO = 25.0
ON_BOUND_DB = 0.3
"""The most excess that still counts as reaching the CRB."""
Z95 = 1.959964
DB_PER_LOG = 10 / math.log(10)
"""Turns the natural logarithm of a power ratio into decibels."""

# The figures of a frame in a FrameScore. Those of a reference estimator follow, in the same order.
_TOTAL, _INLIERS, _OUTLIERS = 1, 2, 3


def is_inlier(ratios: ArrayLike) -> np.ndarray:
    """Which error ratios are not outliers. A missing estimate, NaN, is an outlier."""
    return np.asarray(ratios) <= OUTLIER_RATIO


class Interval(NamedTuple):
    """A 95% confidence interval that need not be symmetric."""

    low: float
    high: float


class Measured(NamedTuple):
    """A value, and half the width of its 95% confidence interval."""

    value: float
    margin: float

    @property
    def low(self) -> float:
        return self.value - self.margin

    @property
    def high(self) -> float:
        return self.value + self.margin

    def __sub__(self, other: "Measured") -> "Measured":
        """The difference from a value that was measured on other frames."""
        return Measured(self.value - other.value, math.hypot(self.margin, other.margin))

    def __truediv__(self, divisor: float) -> "Measured":
        return Measured(self.value / divisor, self.margin / abs(divisor))

    def __format__(self, spec: str) -> str:
        """``value ± margin``. The margin is rounded up, so that a small one is not shown as 0."""
        margin = self.margin
        if decimals := re.search(r"\.(\d+)f$", spec):
            scale = 10 ** int(decimals[1])
            margin = abs(np.ceil(margin * scale - 1e-3)) / scale
        return f"{self.value:{spec}} ± {margin:{spec.lstrip('+')}}" if spec else str(self)


@dataclass(frozen=True, eq=False)
class Moments:
    """Means of several figures of a frame, with their intervals. Figures are numbered from 1."""

    products: np.ndarray
    """Each figure times each other, summed over frames; figure 0 is always 1. Batches add up."""

    @classmethod
    def of(cls, *figures: ArrayLike) -> Self:
        """Each figure is ``[frames, ...]``, and is first averaged within its frame."""
        arrays = [np.asarray(each, dtype=float) for each in figures]
        means = [each.mean(axis=tuple(range(1, each.ndim))) for each in arrays]
        rows = np.array([np.ones(len(means[0])), *means])
        return cls(np.einsum("if,jf->ij", rows, rows))

    @property
    def frames(self) -> int:
        return int(self.products[0, 0])

    def total(self, figure: int) -> float:
        return float(self.products[0, figure])

    def mean(self, figure: int = 1) -> Measured:
        margin = self.margin({figure: 1 / self.frames}, self.frames)
        return Measured(self.total(figure) / self.frames, margin)

    def decibels(self, powers: Mapping[int, float], draws: float | None = None) -> Measured:
        """A product of powers of means, in dB: ``{1: 1, 2: -1}`` is figure 1 over figure 2.

        The interval is by the delta method, so noise that the figures share cancels.
        """
        if not all(self.total(figure) > 0 for figure in powers):
            return Measured(math.nan, math.inf)
        value = sum(p * math.log(self.total(figure) / self.frames) for figure, p in powers.items())
        slopes = {figure: DB_PER_LOG * p / self.total(figure) for figure, p in powers.items()}
        return Measured(DB_PER_LOG * value, self.margin(slopes, draws or self.frames))

    def scatter(self, weights: Mapping[int, float]) -> float:
        """The sum over frames of the squared deviation of a weighted sum of figures."""
        figures, factors = list(weights), np.array(list(weights.values()))
        with np.errstate(invalid="ignore", over="ignore"):
            squares = factors @ self.products[np.ix_(figures, figures)] @ factors
            scatter = squares - (factors @ self.products[0, figures]) ** 2 / self.frames
        return max(float(scatter), 0) if np.isfinite(scatter) else math.inf

    def margin(self, weights: Mapping[int, float], draws: float) -> float:
        """Half the width of the 95% interval of a weighted sum of totals."""
        if draws < 2:
            return math.inf
        return Z95 * math.sqrt(self.scatter(weights) * draws / (draws - 1))


@dataclass(frozen=True, eq=False)
class FrameScore:
    """An estimator's excess and outliers, and its loss against a reference on the same frames."""

    moments: Moments

    @classmethod
    def of(
        cls, ratios: ArrayLike, reference: ArrayLike | None = None, *, among: ArrayLike = True
    ) -> Self:
        """Score error ratios of shape ``[frames, ...]``, or only those that ``among`` marks."""
        figures = []
        for each in [ratios] if reference is None else [ratios, reference]:
            inliers, outliers = is_inlier(each) & among, ~is_inlier(each) & among
            links = tuple(range(1, inliers.ndim))
            figures += [x.sum(axis=links) for x in (np.where(inliers, each, 0), inliers, outliers)]
        return cls(Moments.of(*figures))

    @property
    def reference(self) -> "FrameScore":
        """The score of the reference alone."""
        figures = [0, *(_OUTLIERS + each for each in (_TOTAL, _INLIERS, _OUTLIERS))]
        return FrameScore(Moments(self.moments.products[np.ix_(figures, figures)]))

    @property
    def links(self) -> float:
        return self.moments.total(_INLIERS) + self.moments.total(_OUTLIERS)

    @property
    def excess_db(self) -> Measured:
        """The mean ratio of the links that are not outliers; NaN if there are none."""
        # A frame counts as a draw only as far as it has such links.
        squares = max(float(self.moments.products[_INLIERS, _INLIERS]), 1)
        draws = self.moments.total(_INLIERS) ** 2 / squares
        return self.moments.decibels({_TOTAL: 1, _INLIERS: -1}, draws)

    @property
    def loss_db(self) -> Measured:
        """The excess less the reference's. The interval is narrow, as the frames are shared."""
        powers = {_TOTAL: 1, _INLIERS: -1, _OUTLIERS + _TOTAL: -1, _OUTLIERS + _INLIERS: 1}
        loss = self.excess_db.value - self.reference.excess_db.value
        return Measured(loss, self.moments.decibels(powers).margin)

    @property
    def outlier_rate(self) -> float:
        return self.moments.total(_OUTLIERS) / self.links if self.links else math.nan

    @property
    def outlier_interval(self) -> Interval:
        """Wilson's 95% interval, for as many independent links as would scatter like the frames."""
        if not self.links:
            return Interval(0.0, 1.0)
        rate, draws = self.outlier_rate, self.moments.frames
        # With no scatter to go by, the links of a frame are taken to fail all together.
        if scatter := self.moments.scatter({_OUTLIERS: 1 - rate, _INLIERS: -rate}):
            draws = min(rate * (1 - rate) * self.links**2 / scatter, self.links)
        centre = rate * draws + Z95**2 / 2
        half = Z95 * math.sqrt(draws * rate * (1 - rate) + Z95**2 / 4)
        scale = draws + Z95**2
        return Interval(max(centre - half, 0) / scale, (centre + half) / scale)


@dataclass(frozen=True)
class Score:
    """Running sums of error ratios. Scores of separate batches add up to that of the whole.

    Its intervals take each ratio as a frame of its own. Where a frame has several links they are
    too narrow, so score one link of each frame, or use ``study.simulate``.
    """

    links: int = 0
    outliers: int = 0
    total: float = 0.0
    total_squares: float = 0.0

    @classmethod
    def of(cls, ratios: ArrayLike) -> Self:
        """Score a batch: ratios above 25 count as outliers and the rest toward the excess."""
        ratios = np.ravel(ratios)
        kept = ratios[is_inlier(ratios)]
        return cls(ratios.size, ratios.size - kept.size, float(kept.sum()), float((kept**2).sum()))

    def __add__(self, other: Self) -> Self:
        return type(self)(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def _as_frames(self) -> FrameScore:
        inliers = self.links - self.outliers
        products = [
            [self.links, self.total, inliers, self.outliers],
            [self.total, self.total_squares, self.total, 0],
            [inliers, self.total, inliers, 0],
            [self.outliers, 0, 0, self.outliers],
        ]
        return FrameScore(Moments(np.array(products, dtype=float)))

    @property
    def excess_db(self) -> float:
        """Mean ratio of the links that are not outliers; NaN if there are none."""
        return self._as_frames.excess_db.value

    @property
    def excess_margin_db(self) -> float:
        """Half the width of the 95% interval of the excess."""
        return self._as_frames.excess_db.margin

    @property
    def outlier_rate(self) -> float:
        return self._as_frames.outlier_rate

    @property
    def outlier_interval(self) -> tuple[float, float]:
        """Wilson's 95% interval of the outlier rate."""
        low, high = self._as_frames.outlier_interval
        return low, high
