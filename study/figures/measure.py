"""Monte Carlo along one axis of a figure, and its results as curves with intervals."""

import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...model import Score
from ..report.content import Curve
from ..runner.jobs import Job, Sums
from ..runner.runner import Runner

Trial = Callable[..., Mapping[str, ArrayLike]]

FULL_OVER_QUICK = 8
_CHUNK_FRAMES = 500
_Z95 = 1.96


def moments(values: ArrayLike) -> np.ndarray:
    """What a trial returns for a mean: count, sum and sum of squares of each frame's own mean."""
    values = np.asarray(values, dtype=float)
    each = values.reshape(len(values), -1).mean(axis=1)
    return np.array([len(each), each.sum(), each @ each])


def scored(name: str, squared_error: np.ndarray, bound: ArrayLike) -> dict[str, ArrayLike]:
    """What a trial returns for an error: its mean, and its score against each frame's bound."""
    return {name: moments(squared_error), f"{name} score": astuple(Score.of(squared_error / bound))}


def decibels(ratio: ArrayLike) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return 10 * np.log10(ratio)


@dataclass(frozen=True)
class Series:
    """A trial's sums at each value of ``x``."""

    x: np.ndarray
    sums: Sequence[Sums]

    def mean(self, name: str) -> np.ndarray:
        return np.array([each[name][1] / each[name][0] for each in self.sums])

    def at(self, name: str, x: float) -> float:
        return float(self.mean(name)[self.index(x)])

    def index(self, x: float) -> int:
        return int(np.flatnonzero(np.isclose(self.x, x, atol=0))[0])

    def margin(self, name: str) -> np.ndarray:
        """Half the width of the mean's 95% interval."""
        count, total, squares = np.array([each[name] for each in self.sums]).T
        variance = np.maximum(squares - total**2 / count, 0) / np.maximum(count - 1, 1)
        return _Z95 * np.sqrt(variance / count)

    def scores(self, name: str) -> list[Score]:
        return [Score(*each[f"{name} score"].tolist()) for each in self.sums]

    def score(self, name: str, x: float) -> Score:
        return self.scores(name)[self.index(x)]

    def curve(self, name: str, label: str, **look: Any) -> Curve:
        mean, margin = self.mean(name), self.margin(name)
        return Curve(label, self.x, mean, mean - margin, mean + margin, **look)

    def bound(self, name: str, label: str = "bound", **look: Any) -> Curve:
        return Curve(label, self.x, self.mean(name), style="reference", **look)

    def excess(self, name: str, label: str, **look: Any) -> Curve:
        scores = self.scores(name)
        excess = np.array([score.excess_db for score in scores])
        margin = np.array([score.excess_margin_db for score in scores])
        # A few survivors among outliers say nothing, and their interval would set the scale.
        excess[~(margin < 3)] = np.nan
        return Curve(label, self.x, excess, excess - margin, excess + margin, **look)

    def outliers(self, name: str, label: str, **look: Any) -> Curve:
        scores = self.scores(name)
        low, high = 100 * np.array([score.outlier_interval for score in scores]).T
        rate = [100 * score.outlier_rate for score in scores]
        return Curve(label, self.x, rate, low, high, **look)

    def crossing(self, name: str, level: float) -> float:
        """The first ``x`` at which the mean falls to ``level``, on a log scale; NaN if never."""
        above = decibels(np.maximum(self.mean(name), 1e-300) / level)
        below = np.flatnonzero(above <= 0)
        if not len(below) or below[0] == 0:
            return np.nan
        pair = [below[0], below[0] - 1]
        return float(np.interp(0, above[pair], self.x[pair]))


@dataclass(frozen=True)
class Lab:
    """Where the trials run, from which seed, and on how many frames."""

    runner: Runner
    seed: int
    quick: bool
    frames: int | None

    def sweep(
        self, title: str, trial: Trial, axis: str, x: ArrayLike, quick_frames: int, **fixed: Any
    ) -> Series:
        """Run ``trial`` with its argument ``axis`` at each ``x``. The title picks the draws."""
        frames = self.frames or quick_frames * (1 if self.quick else FULL_OVER_QUICK)
        x = np.asarray(x)
        jobs = [
            Job(
                trial,
                {axis: value, **fixed},
                frames=frames,
                chunk_frames=_CHUNK_FRAMES,
                seed=(self.seed, zlib.crc32(title.encode()), index),
            )
            for index, value in enumerate(x.tolist())
        ]
        return Series(x, self.runner.run(jobs, title))
