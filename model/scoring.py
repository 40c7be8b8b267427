"""Accuracy against the bound: excess and outliers, with confidence intervals."""

import math
from dataclasses import astuple, dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

OUTLIER_RATIO = 25.0
_Z95 = 1.959964


@dataclass(frozen=True)
class Score:
    """Running sums of error ratios. Scores of separate batches add up to that of the whole."""

    links: int = 0
    outliers: int = 0
    total: float = 0.0
    total_squares: float = 0.0

    @classmethod
    def of(cls, ratios: ArrayLike) -> Self:
        """Score a batch: ratios above 25 count as outliers and the rest toward the excess."""
        ratios = np.ravel(ratios)
        kept = ratios[ratios <= OUTLIER_RATIO]
        return cls(ratios.size, ratios.size - kept.size, float(kept.sum()), float((kept**2).sum()))

    def __add__(self, other: Self) -> Self:
        return type(self)(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def excess_db(self) -> float:
        """Mean ratio of the links that are not outliers; NaN if there are none."""
        kept = self.links - self.outliers
        return 10 * math.log10(self.total / kept) if self.total > 0 else math.nan

    @property
    def excess_margin_db(self) -> float:
        """Half the width of the 95% interval of the excess."""
        kept = self.links - self.outliers
        if kept < 2 or self.total <= 0:
            return math.inf
        relative_variance = max(self.total_squares * kept / self.total**2 - 1, 0) / (kept - 1)
        return _Z95 * 10 / math.log(10) * math.sqrt(relative_variance)

    @property
    def outlier_rate(self) -> float:
        return self.outliers / self.links if self.links else math.nan

    @property
    def outlier_interval(self) -> tuple[float, float]:
        """Wilson's 95% interval of the outlier rate."""
        if not self.links:
            return 0.0, 1.0
        z2 = _Z95**2
        centre = self.outliers + z2 / 2
        half = _Z95 * math.sqrt(self.outliers * (1 - self.outlier_rate) + z2 / 4)
        return max(centre - half, 0) / (self.links + z2), (centre + half) / (self.links + z2)
