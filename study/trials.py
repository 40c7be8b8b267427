"""The SNR grid of a study, and the seeding and chunking of its frames."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from ..model.cores import AnyConfig
from ..model.errors import InputError
from ..model.util.hertz import format_hertz, format_rate
from ..model.util.settings import check_number
from .adapter import Drawn, study_of
from .runner.jobs import Chunk, Job

_CHUNK_SAMPLES = 1 << 17
_MAX_CHUNK_FRAMES = 4096
_SNR_LIMIT = 200


def snr_grid(config: AnyConfig, snr_db: Iterable[float] | float | None) -> tuple[float, ...]:
    """The SNRs in rising order, each once; by default the core's usual ones."""
    given = study_of(config).snr_db if snr_db is None else snr_db
    values = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if not values:
        raise InputError("give at least one SNR")
    return tuple(sorted({check_number("an SNR in dB", v, -_SNR_LIMIT, _SNR_LIMIT) for v in values}))


def draw(chunk: Chunk, config: AnyConfig, snr_db: float) -> Drawn:
    return study_of(config).draw(chunk.frames, snr_db, chunk.rng())


def trial_job(
    function: Callable[..., Mapping[str, ArrayLike]],
    config: AnyConfig,
    snr_db: float,
    arguments: Mapping[str, object],
    *,
    frames: int,
    seed: tuple[int, ...],
) -> Job:
    """A job that calls ``function(chunk, config=, snr_db=, **arguments)``.

    The seed includes the SNR, so the frames depend neither on the other SNRs nor on the function.
    """
    core = study_of(config)
    chunk_frames = _CHUNK_SAMPLES // (core.samples * core.cost)
    return Job(
        function,
        {"config": config, "snr_db": snr_db, **arguments},
        frames=frames,
        chunk_frames=min(max(chunk_frames, 1), _MAX_CHUNK_FRAMES),
        seed=(*seed, round((snr_db + _SNR_LIMIT) * 1000)),
    )


def describe(config: AnyConfig) -> dict[str, Any]:
    """The settings that identify a configuration on a report's page."""
    table = config.to_dict()
    shown = {key: table[key] for key in table if key not in ("version", "formats", "pilots")}
    scenario = dict(shown.get("scenario", {}))
    if isinstance(scenario.get("channel"), list):
        scenario["channel"] = [f"{complex(*pair):.4g}" for pair in scenario["channel"]]
    if rate := config.sample_rate:
        shown["sample_rate"] = format_rate(rate)
        if "cfo_range" in shown:
            shown["cfo_range_hz"] = f"±{format_hertz(shown['cfo_range'] * rate, 6)}"
    return shown | {"scenario": scenario, "digest": config.digest[:16]}
