"""A statement, the test that it is put to, and what was measured."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..report.content import Figure
from .measure import Series

_NEAR_BOUND_DB = 0.3
FEW_OUTLIERS = 0.005


class Claim(NamedTuple):
    figure: str
    statement: str
    """The paper's claim in other words, or for ``own`` a target of this project."""
    test: str
    measured: str
    holds: bool | np.bool_ | None
    """``None`` if these frames cannot decide."""
    why_not: str = ""
    """Shown when the claim fails."""
    own: bool = False

    @property
    def verdict(self) -> str:
        if self.holds is None:
            return "undecided"
        return "holds" if self.holds else "does not hold"


class Findings(NamedTuple):
    """All that the report holds on one paper."""

    title: str
    setting: str
    figures: Sequence[Figure]
    claims: Sequence[Claim]


def on_the_bound(
    figure: str,
    statement: str,
    errors: Sequence[tuple[Series, str]],
    low: float,
    high: float,
    *,
    why_not: str = "",
    own: bool = False,
) -> Claim:
    """The claim that each of ``errors`` meets the bound at every SNR from ``low`` to ``high``."""
    scores = [
        score
        for series, name in errors
        for snr, score in zip(series.x, series.scores(name), strict=True)
        if low <= snr <= high
    ]
    worst = max(scores, key=lambda score: np.nan_to_num(score.excess_db, nan=np.inf))
    outliers = max(score.outlier_rate for score in scores)
    refuted = any(
        score.excess_db - score.excess_margin_db > _NEAR_BOUND_DB
        or score.outlier_interval[0] > FEW_OUTLIERS
        for score in scores
    )
    met = worst.excess_db <= _NEAR_BOUND_DB and outliers <= FEW_OUTLIERS
    return Claim(
        figure,
        statement,
        f"From {low:g} to {high:g} dB: excess at most {_NEAR_BOUND_DB} dB, "
        f"outliers at most {FEW_OUTLIERS:.1%}",
        f"At worst {worst.excess_db:.2f} ± {worst.excess_margin_db:.2f} dB, "
        f"and {outliers:.2%} outliers",
        met if met or refuted else None,
        why_not,
        own,
    )
