"""Monte Carlo along one axis of a figure, and its results as curves and panels with intervals."""

import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...model.scoring import FrameScore, Interval, Measured, Moments
from ..report.content import Curve, Panel
from ..runner.jobs import Chunk, Job, Sums
from ..runner.runner import Runner

FULL_OVER_QUICK = 8
FEW_OUTLIERS = 0.005
SNR = "SNR (dB)"
_CHUNK_FRAMES = 500


class Summed(NamedTuple):
    """A result of a trial that is already summed over its frames."""

    array: np.ndarray


TrialResult = dict[str, np.ndarray | Summed]
"""Named results. An array is ``[frames, ...]``, and its mean is what is measured."""
Trial = Callable[..., TrialResult]


def scored(name: str, squared_error: np.ndarray, bound: ArrayLike) -> TrialResult:
    """A trial's result for an error: its mean, and its score against each frame's bound."""
    score = FrameScore.of(squared_error / bound)
    return {name: squared_error, f"{name} score": Summed(score.moments.products)}


def sums_of_trial(result: TrialResult) -> Sums:
    """The joint moments of a trial's means, a row for each, so that any two can be compared."""
    means = {name: each for name, each in result.items() if not isinstance(each, Summed)}
    rows = dict(zip(["frames", *means], Moments.of(*means.values()).products, strict=True))
    return rows | {name: each.array for name, each in result.items() if isinstance(each, Summed)}


def _run(chunk: Chunk, trial: Trial, arguments: Mapping[str, object]) -> Sums:
    return sums_of_trial(trial(chunk, **arguments))


def decibels(ratio: float) -> float:
    return 10 * math.log10(ratio)


class Series:
    """A trial's results at each value of ``x``."""

    def __init__(self, x: np.ndarray, sums: Sequence[Sums]) -> None:
        self.x, self.sums = x, sums
        self._names = list(sums[0])[: len(sums[0]["frames"])]
        self._moments = [Moments(np.array([each[name] for name in self._names])) for each in sums]

    def _index(self, x: float) -> int:
        return int(np.flatnonzero(np.isclose(self.x, x, atol=0))[0])

    def at(self, name: str, x: float) -> Measured:
        return self._moments[self._index(x)].mean(self._names.index(name))

    def product_db(self, powers: Mapping[str, int], x: float) -> Measured:
        """A product of powers of means, in dB. They share their frames, so this is paired."""
        figures = {self._names.index(name): power for name, power in powers.items()}
        return self._moments[self._index(x)].decibels(figures)

    def db(self, name: str, x: float) -> Measured:
        return self.product_db({name: 1}, x)

    def ratio_db(self, name: str, other: str, x: float) -> Measured:
        return self.product_db({name: 1, other: -1}, x)

    def mean(self, name: str) -> np.ndarray:
        return np.array([self.at(name, x).value for x in self.x])

    def score(self, name: str, x: float) -> FrameScore:
        return FrameScore(Moments(self.sums[self._index(x)][f"{name} score"]))

    def bound(self, name: str, label: str = "bound", colour: int | None = None) -> Curve:
        return Curve(label, self.x, self.mean(name), style="reference", colour=colour)

    def crossing(self, name: str, level: float) -> tuple[float, Interval]:
        """The first ``x`` at which the mean falls to ``level``, on a log scale; infinite if never.

        The interval runs between the crossings of the two ends of the mean's own interval.
        """

        def first(y: np.ndarray) -> float:
            above = np.log(np.maximum(y, 1e-300) / level)
            below = np.flatnonzero(above <= 0)
            if not len(below) or below[0] == 0:
                return -math.inf if len(below) else math.inf
            pair = [below[0], below[0] - 1]
            return float(np.interp(0, above[pair], self.x[pair]))

        mean, margin = np.array([self.at(name, x) for x in self.x]).T
        return first(mean), Interval(first(mean - margin), first(mean + margin))


@dataclass(frozen=True)
class MonteCarlo:
    """The runner, seed and number of frames that all figures of one report share."""

    runner: Runner
    seed: int
    quick: bool
    frames: int | None

    def sweep(
        self, title: str, trial: Trial, axis: str, x: ArrayLike, quick_frames: int, **fixed: object
    ) -> Series:
        """Run ``trial`` with its argument ``axis`` at each ``x``. The title seeds the draws."""
        frames = self.frames or quick_frames * (1 if self.quick else FULL_OVER_QUICK)
        x = np.asarray(x)
        jobs = [
            Job(
                _run,
                {"trial": trial, "arguments": {axis: value, **fixed}},
                frames=frames,
                chunk_frames=_CHUNK_FRAMES,
                seed=(self.seed, zlib.crc32(title.encode()), index),
            )
            for index, value in enumerate(x.tolist())
        ]
        return Series(x, self.runner.run(jobs, title))


class Line(NamedTuple):
    """One curve of a figure: the name of its numbers in a series, and its label and style."""

    series: Series
    name: str
    label: str
    colour: int
    style: str = "line"

    def of(self, quantity: str) -> "Line":
        return self._replace(name=f"{self.name} {quantity}")

    def _curve(self, y: ArrayLike, low: ArrayLike, high: ArrayLike) -> Curve:
        return Curve(self.label, self.series.x, y, low, high, self.style, self.colour)

    def mean(self) -> Curve:
        mean, margin = np.array([self.series.at(self.name, x) for x in self.series.x]).T
        return self._curve(mean, mean - margin, mean + margin)

    def excess(self) -> Curve:
        scores = [self.series.score(self.name, x) for x in self.series.x]
        excess, margin = np.array([score.excess_db for score in scores]).T
        # A few survivors among outliers say nothing, and their interval would set the scale.
        excess[~(margin < 3)] = np.nan
        return self._curve(excess, excess - margin, excess + margin)

    def outliers(self) -> Curve:
        scores = [self.series.score(self.name, x) for x in self.series.x]
        return self._curve(
            *100 * np.array([(s.outlier_rate, *s.outlier_interval) for s in scores]).T
        )


def family(runs: Mapping[Any, Series], name: str, label: str, style: str = "line") -> list[Line]:
    """A line for each run, in its own colour. The run's key fills the braces in ``label``."""
    return [
        Line(series, name, label.format(*np.ravel(key)), colour, style)
        for colour, (key, series) in enumerate(runs.items())
    ]


def mean_panel(
    x_label: str, y_label: str, lines: Sequence[Line], bounds: Sequence[Curve] = (), **more: Any
) -> Panel:
    curves = [*(line.mean() for line in lines), *bounds]
    return Panel(x_label, y_label, curves, **{"log_y": True, **more})


def score_panels(lines: Sequence[Line], x_label: str = SNR) -> list[Panel]:
    """A panel of excess and one of outliers, since neither means much without the other."""
    x = lines[0].series.x
    excess = [*(line.excess() for line in lines), Curve("", x, 0, style="reference")]
    rates = [line.outliers() for line in lines]
    title = "" if any(np.any(curve.y) for curve in rates) else "no outliers seen"
    rates.append(Curve("", x, 100 * FEW_OUTLIERS, style="reference", colour=2))
    limits = (0.005, 130)
    return [
        Panel(x_label, "excess over each frame's bound (dB)", excess, legend=False),
        Panel(x_label, "outliers (%)", rates, title, log_y=True, y_limits=limits, legend=False),
    ]


def error_panels(y_label: str, lines: Sequence[Line], bounds: Sequence[Curve]) -> list[Panel]:
    """The paper's plain MSE against SNR, and beside it the same errors scored frame by frame."""
    return [mean_panel(SNR, y_label, lines, bounds), *score_panels(lines)]
