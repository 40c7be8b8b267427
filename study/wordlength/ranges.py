"""Integer bits: the range that each point needs, from what it is seen to hold."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from ...model.cores import AnyConfig
from ..adapter import study_of
from ..runner.jobs import Chunk
from ..trials import trial_job
from .evaluator import Evaluator, Stream, draw
from .moves import with_integer

# The strain that a change of range may cause and still count as having changed nothing.
_HARMLESS = 0.02


class Seen(NamedTuple):
    peak: float
    overflows: int


def _watch(chunk: Chunk, config: AnyConfig, snr_db: float) -> dict[str, float]:
    seen = study_of(config).observe(config, draw(chunk, config, snr_db))
    # Peaks do not add up, so each chunk files its own under its position.
    peaks = {f"peak {point} {chunk.position}": use[0] for point, use in seen.items()}
    return peaks | {f"overflows {point}": use[1] for point, use in seen.items()}


def observe(judge: Evaluator, config: AnyConfig, stream: Stream) -> dict[str, Seen]:
    """Each point's peak and overflows, over all SNRs of the stream."""
    seed = (judge.seed, stream.number)
    jobs = [
        trial_job(_watch, config, s, {}, frames=stream.frames, seed=seed) for s in stream.snr_db
    ]
    values = [item for sums in judge.runner.run(jobs, "ranges") for item in sums.items()]
    return {
        point: Seen(
            max(float(value) for key, value in values if key.startswith(f"peak {point} ")),
            sum(int(value) for key, value in values if key == f"overflows {point}"),
        )
        for point in config.formats
    }


def integer_bits(peak: float) -> int:
    """Bits above the point, the sign included, that hold ``peak`` on either side of zero."""
    return math.frexp(peak)[1] + 1


def _needed(config: AnyConfig, seen: Mapping[str, Seen], headroom_db: float) -> dict[str, int]:
    """The integer bits of each point that saturates; one that wraps does so by design."""
    worst = study_of(config).worst_case(config)
    return {
        point: integer_bits(min(use.peak * 10 ** (headroom_db / 20), worst[point]))
        for point, use in seen.items()
        if use.peak > 0 and config.formats[point].overflow != "wrap"
    }


def grow_ranges(judge: Evaluator, config: AnyConfig, stream: Stream, headroom_db: float) -> Any:
    """``config`` with room at every point that overflowed, and at those that then do."""
    for _ in config.formats:
        seen, before = observe(judge, config, stream), config
        for point, integer in _needed(config, seen, headroom_db).items():
            if seen[point].overflows and integer > config.formats[point].integer:
                config = with_integer(config, point, integer) or config
        if config is before:
            break
    return config


def trim_ranges(judge: Evaluator, stream: Stream, headroom_db: float) -> Any:
    """The judge's wide core, less the integer bits that its frames leave unused.

    Each cut is tried, since a core may use a point in ways that are not watched.
    """
    config = judge.wide
    for point, integer in _needed(config, observe(judge, config, stream), headroom_db).items():
        for bits in range(integer, config.formats[point].integer):
            trial = with_integer(config, point, bits)
            if trial and judge.screen([trial])[0].strain <= _HARMLESS:
                config = trial
                break
    return config
