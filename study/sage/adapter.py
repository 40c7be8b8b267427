"""The main core, as studies see it."""

from collections.abc import Mapping

import numpy as np

from ...model import METHODS, POINTS, Config, Frames
from ...model.arrays import wrap_cycles
from ...model.sage.config import CORE_METHODS
from ..adapter import Errors
from .ranges import worst_case


def _at_the_port(drawn: Frames) -> tuple[np.ndarray, np.ndarray]:
    assert drawn.input_gain is not None
    gain = drawn.input_gain[..., None]
    return drawn.samples * gain, gain


class SageStudy:
    points = POINTS
    methods = METHODS
    core_methods = CORE_METHODS
    snr_db = tuple(map(float, range(0, 45, 5)))

    def method(self, config: Config) -> str:
        return config.method

    def links(self, config: Config) -> int:
        return config.transmitters

    def samples(self, config: Config) -> int:
        return config.length

    def draw(self, config: Config, frames: int, snr_db: float, rng: np.random.Generator) -> Frames:
        return config.scenario.draw(
            config.pilots, config.cfo_range, frames=frames, snr_db=snr_db, rng=rng
        )

    def errors(self, config: Config, drawn: Frames, engine: str, method: str) -> Errors:
        from ...cosim import run_engine

        samples, gain = _at_the_port(drawn)
        full_scale = None if engine == "float" else 1.0
        result = run_engine(engine, samples, config, method=method, full_scale=full_scale)
        return Errors(
            error={
                "cfo": wrap_cycles(result.cfo - drawn.cfo),
                "channel": result.channel / gain - drawn.channel,
            },
            bound=drawn.bound._asdict(),
            sweeps=result.sweeps,
            status=result.status,
            residual_power=result.residual_power / gain[..., 0] ** 2,
        )

    def observe(self, config: Config, drawn: Frames) -> Mapping[str, tuple[float, int]]:
        from ...model import fixed

        seen = fixed.observe(_at_the_port(drawn)[0], config, full_scale=1.0)
        return {point: (use.peak, use.overflows) for point, use in seen.items()}

    def worst_case(self, config: Config) -> Mapping[str, float]:
        return worst_case(config)
