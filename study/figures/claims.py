"""A paper's claims, and the rules that decide them from 95% confidence intervals."""

import math
from collections.abc import Iterable, Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ...model.scoring import DB_PER_LOG, ON_BOUND_DB, Z95, Interval, Measured
from ..report.content import Panel
from .measure import FEW_OUTLIERS, Series

_VERDICTS = {True: "holds", False: "does not hold", None: "undecided"}


class Claim(NamedTuple):
    """A statement, its numerical test, and what was measured."""

    figure: str
    statement: str
    """The paper's claim in other words, or for ``own`` a target of this project."""
    test: str
    measured: str
    holds: bool | None
    """``None`` if the intervals do not decide."""
    why_not: str = ""
    """Shown when the claim fails."""
    own: bool = False
    caveat: str = ""
    """What was tested, where that is not what the paper prints."""

    @property
    def verdict(self) -> str:
        return _VERDICTS[self.holds] + (f" ({self.caveat})" if self.caveat else "")


class PaperFigure(NamedTuple):
    """A figure, under its number in the paper."""

    number: int
    title: str
    panels: Sequence[Panel]
    caption: str = ""


class PaperResults(NamedTuple):
    """The part of the report on one paper."""

    title: str
    setting: str
    figures: Sequence[PaperFigure]
    claims: Sequence[Claim]


def all_hold(outcomes: Iterable[bool | None]) -> bool | None:
    """False if any test fails, else ``None`` if any is undecided."""
    outcomes = set(outcomes)
    return False if False in outcomes else None if None in outcomes else True


def lies(
    *values: Measured | Interval, above: float = -math.inf, below: float = math.inf
) -> bool | None:
    """Whether all values lie between the limits; ``None`` if their intervals do not decide."""
    # The worst of many values would often refute by chance, so refuting takes Bonferroni's margin.
    wider = NormalDist().inv_cdf(1 - 0.025 / len(values)) / Z95 - 1
    for each in values:
        extra = wider * (each.high - each.low) / 2 if len(values) > 1 else 0
        if each.high + extra < above or each.low - extra > below:
            return False
    return all(above < each.low and each.high < below for each in values) or None


def difference(first: Measured | Interval, second: Measured | Interval) -> Interval:
    """An interval of ``first`` less ``second`` that is wide enough for any correlation."""
    return Interval(first.low - second.high, first.high - second.low)


def factor(ratio_db: Measured) -> Measured:
    """A ratio in dB as a plain factor."""
    value = 10 ** (ratio_db.value / 10)
    return Measured(value, value * ratio_db.margin / DB_PER_LOG)


def listed(values: Iterable[Measured], spec: str) -> str:
    return ", ".join(format(each, spec) for each in values)


def on_the_bound(
    figure: str,
    statement: str,
    errors: Sequence[tuple[Series, str]],
    low: float,
    high: float,
    *,
    why_not: str = "",
    own: bool = False,
    caveat: str = "",
) -> Claim:
    """The claim that each of ``errors`` meets the bound at every SNR from ``low`` to ``high``."""
    scores = [
        series.score(name, snr) for series, name in errors for snr in series.x if low <= snr <= high
    ]
    excess = [score.excess_db for score in scores]
    outliers = [score.outlier_interval for score in scores]
    worst = max(excess, key=lambda each: np.nan_to_num(each.value, nan=np.inf))
    rate, (least, most) = max((score.outlier_rate, score.outlier_interval) for score in scores)
    return Claim(
        figure,
        statement,
        f"From {low:g} to {high:g} dB: excess at most {ON_BOUND_DB} dB, "
        f"outliers at most {FEW_OUTLIERS:.1%}",
        f"At worst {worst:.2f} dB, and {rate:.2%} outliers ({least:.2%} to {most:.2%})",
        all_hold([lies(*excess, below=ON_BOUND_DB), lies(*outliers, below=FEW_OUTLIERS)]),
        why_not,
        own,
        caveat,
    )
