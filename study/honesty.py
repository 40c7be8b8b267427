"""What a link status of 0 is worth: how often it is wrong, and how often it is given."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..model.scoring import FrameScore, Moments
from .adapter import Claims
from .report.content import Column
from .runner.jobs import Sums

PROMISED_DEVIATIONS = 4.0
HONESTY_COLUMNS = (
    Column("wrong", "wrong", ".2%"),
    Column("wrong_high", "at most", ".2%"),
    Column("vouched", "vouched", ".1%"),
    Column("scatter", "scatter", ".2f"),
)


def honesty_sums(error: np.ndarray, claims: Claims) -> Sums:
    """The sums behind an :class:`Honesty`, from the offsets' errors."""
    vouched = claims.link_status == 0
    with np.errstate(divide="ignore", invalid="ignore"):
        deviations = np.abs(error) / claims.cfo_std
    kept = claims.present & (deviations <= PROMISED_DEVIATIONS)
    scattered = vouched & claims.present
    return {
        "wrong": _share(~kept, vouched),
        "vouched": _share(vouched, claims.present),
        "scatter": Moments.of(np.where(scattered, deviations**2, 0), scattered).products,
    }


def _share(counted: np.ndarray, among: np.ndarray) -> np.ndarray:
    """The sums of a score whose outliers are the counted links, which gives their interval."""
    return FrameScore.of(np.where(counted, np.inf, 0), among=among).moments.products


@dataclass(frozen=True)
class Honesty:
    """One estimator's record at one SNR."""

    wrong: FrameScore
    """Its outlier rate is the share of links with status 0 that are absent or too far off."""
    vouched: FrameScore
    """Its outlier rate is the share of present links that have status 0."""
    scatter: Moments

    @classmethod
    def of(cls, sums: Sums) -> Self | None:
        """The record in these sums, if they are of real links."""
        if "vouched" not in sums:
            return None
        wrong, vouched = (FrameScore(Moments(sums[key])) for key in ("wrong", "vouched"))
        return cls(wrong, vouched, Moments(sums["scatter"]))

    def cells(self) -> dict[str, float]:
        """Each figure, with the ends of its 95% interval. NaN stands for no link to go by."""
        cells = {}
        for key, score in (("wrong", self.wrong), ("vouched", self.vouched)):
            cells[key] = score.outlier_rate
            cells[f"{key}_low"], cells[f"{key}_high"] = score.outlier_interval
        level = self.scatter.decibels({1: 1, 2: -1})
        for key, decibels in (("", level.value), ("_low", level.low), ("_high", level.high)):
            cells[f"scatter{key}"] = math.pow(10, decibels / 20)
        return cells
