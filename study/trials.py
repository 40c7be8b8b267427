"""How the frames of a study are seeded and cut into chunks."""

from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any

from ..model.cores import AnyConfig
from ..model.errors import InputError
from ..model.util.settings import check_number
from .adapter import study_of
from .runner.jobs import Job

_CHUNK_SAMPLES = 1 << 17
_MAX_CHUNK_FRAMES = 4096
_SNR_LIMIT = 200


def snr_grid(config: AnyConfig, snr_db: Iterable[float] | float | None) -> tuple[float, ...]:
    """The SNRs in rising order, each once; by default the core's usual ones."""
    given: Any = study_of(config).snr_db if snr_db is None else snr_db
    values = [given] if isinstance(given, Real | str) else list(given)
    if not values:
        raise InputError("give at least one SNR")
    return tuple(sorted({check_number("an SNR in dB", v, -_SNR_LIMIT, _SNR_LIMIT) for v in values}))


def trial_job(
    function: Callable[..., Mapping[str, Any]],
    config: AnyConfig,
    snr_db: float,
    arguments: Mapping[str, Any],
    *,
    frames: int,
    seed: tuple[int, ...],
) -> Job:
    """``function(chunk, config=, snr_db=, **arguments)``, on frames of that SNR's own.

    They do not depend on which other SNRs are studied, nor on the function.
    """
    chunk_frames = _CHUNK_SAMPLES // study_of(config).samples(config)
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
    return shown | {"scenario": scenario, "digest": config.digest[:16]}
