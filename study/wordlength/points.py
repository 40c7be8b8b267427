"""The analysis of each quantisation point alone: its range, its least width and its rounding."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ...model.cores import AnyConfig
from ..adapter import PointRange, study_of
from ..runner.jobs import Chunk
from ..trials import draw, trial_job
from .evaluator import Evaluation, Evaluator, FrameSet
from .moves import changed, with_integer, with_width

# The budget share that a change of range may cause and still count as having changed nothing.
_UNCHANGED = 0.02
# Twenty points, each with this budget share, still leave most of the budget.
_NEGLIGIBLE = 0.015
_FAR_OVER = 3.0


def _log_chunk(chunk: Chunk, config: AnyConfig, snr_db: float) -> dict[str, float]:
    seen = study_of(config).range_log(draw(chunk, config, snr_db))
    # Peaks do not add up, so each chunk files its own under its position.
    peaks = {f"peak {point} {chunk.position}": use.peak for point, use in seen.items()}
    return peaks | {f"overflows {point}": use.overflows for point, use in seen.items()}


def range_log(
    evaluator: Evaluator, config: AnyConfig, frame_set: FrameSet
) -> dict[str, PointRange]:
    """Each point's peak and overflows, over all SNRs of a set of frames."""
    seed = (evaluator.seed, frame_set.number)
    jobs = [
        trial_job(_log_chunk, config, s, {}, frames=frame_set.frames, seed=seed)
        for s in frame_set.snr_db
    ]
    values = [item for sums in evaluator.runner.run(jobs, "ranges") for item in sums.items()]
    return {
        point: PointRange(
            max(float(value) for key, value in values if key.startswith(f"peak {point} ")),
            sum(int(value) for key, value in values if key == f"overflows {point}"),
        )
        for point in config.formats
    }


def integer_bits(peak: float) -> int:
    """Bits above the point, the sign included, that hold ``peak`` on either side of zero."""
    return math.frexp(peak)[1] + 1


def _needed(
    config: AnyConfig, seen: Mapping[str, PointRange], headroom_db: float
) -> dict[str, int]:
    """The integer bits of each point that saturates; one that wraps does so by design."""
    worst = study_of(config).worst_case()
    return {
        point: integer_bits(min(use.peak * 10 ** (headroom_db / 20), worst[point]))
        for point, use in seen.items()
        if use.peak > 0 and config.formats[point].overflow != "wrap"
    }


def grow_ranges(
    evaluator: Evaluator, config: AnyConfig, frame_set: FrameSet, headroom_db: float
) -> AnyConfig:
    """Add integer bits at every point that overflows, until no more can be added."""
    for _ in config.formats:
        seen, before = range_log(evaluator, config, frame_set), config
        for point, integer in _needed(config, seen, headroom_db).items():
            if seen[point].overflows and integer > config.formats[point].integer:
                config = with_integer(config, point, integer) or config
        if config is before:
            break
    return config


def trim_ranges(evaluator: Evaluator, frame_set: FrameSet, headroom_db: float) -> AnyConfig:
    """The evaluator's wide core, less the integer bits that its frames leave unused.

    Each cut is evaluated, since a core may use a point in ways that the range log misses.
    """
    config = evaluator.wide
    for point, integer in _needed(
        config, range_log(evaluator, config, frame_set), headroom_db
    ).items():
        for bits in range(integer, config.formats[point].integer):
            trial = with_integer(config, point, bits)
            if trial and evaluator.screen([trial])[0].budget_share <= _UNCHANGED:
                config = trial
                break
    return config


class Sensitivity(NamedTuple):
    evaluations: Mapping[int, Evaluation]
    """The evaluation at each width, with every other point wide."""
    negligible: int
    """The least width at which the point's loss is negligible."""
    alone: int
    """The least width at which it meets the budget, if it may use all of it."""


def sweep_points(evaluator: Evaluator) -> dict[str, Sensitivity]:
    """Narrow each point alone: by bisection to where it starts to matter, then bit by bit."""
    wide = evaluator.wide
    tried: dict[str, dict[int, Evaluation]] = {
        point: {each.width: evaluator.screen([wide])[0]} for point, each in wide.formats.items()
    }
    options = {
        point: {w: c for w in range(2, each.width) if (c := with_width(wide, point, w))}
        for point, each in wide.formats.items()
    }

    def down_to(point: str, limit: float) -> int:
        widths = sorted(tried[point], reverse=True)
        broken = next((w for w in widths if tried[point][w].budget_share > limit), 0)
        return min(w for w in widths if w > broken)

    def next_width(point: str) -> int | None:
        negligible = down_to(point, _NEGLIGIBLE)
        below = max((w for w in tried[point] if w < negligible), default=0)
        if between := [w for w in options[point] if below < w < negligible]:
            return between[len(between) // 2]
        bearable = down_to(point, _FAR_OVER)
        left = [
            w for w in options[point] if bearable - 1 <= w < negligible and w not in tried[point]
        ]
        return max(left, default=None)

    while batch := {point: w for point in tried if (w := next_width(point))}:
        evaluations = evaluator.screen([options[point][w] for point, w in batch.items()])
        for (point, width), evaluation in zip(batch.items(), evaluations, strict=True):
            tried[point][width] = evaluation
    return {
        point: Sensitivity(
            dict(sorted(each.items())), down_to(point, _NEGLIGIBLE), down_to(point, 1)
        )
        for point, each in tried.items()
    }


def compare_roundings(evaluator: Evaluator, chosen: AnyConfig) -> dict[str, dict[str, Evaluation]]:
    """Evaluate each point alone at its chosen width, with floor and with rounding if allowed."""
    trials = {}
    for point, each in chosen.formats.items():
        nearest = each.rounding if each.rounding.startswith("half") else "half-even"
        for name, rounding in (("floor", "floor"), ("round", nearest)):
            if trial := changed(evaluator.wide, point, **each.to_dict() | {"rounding": rounding}):
                trials[point, name] = trial
    results: dict[str, dict[str, Evaluation]] = {point: {} for point in chosen.formats}
    for (point, name), evaluation in zip(
        trials, evaluator.screen(list(trials.values())), strict=True
    ):
        results[point][name] = evaluation
    return results
