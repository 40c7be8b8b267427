"""What a receiver does to a signal before the estimator sees it."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..arrays import energy
from ..formats import Format
from ..iq import input_gain
from ..util.settings import check_integer, check_number


@dataclass(frozen=True, kw_only=True)
class FrontEnd:
    """Impairments, in the order in which they act. By default there are none."""

    phase_noise: float = 0.0
    """Each link's phase takes a random walk, of this many radians rms a sample."""
    clip_db: float | None = None
    """An amplifier limits I and Q to this far above the frame's rms magnitude."""
    level_db: float = 0.0
    """The gain control brings each frame to this far above the core's nominal level."""
    adc_bits: int | None = None
    """A converter rounds and saturates I and Q; its full scale is that of the core's input."""

    def __post_init__(self) -> None:
        limits = {"phase_noise": (0, 1), "clip_db": (-40, 100), "level_db": (-120, 60)}
        for key, (low, high) in limits.items():
            if key != "clip_db" or self.clip_db is not None:
                value = check_number(f"scenario.{key}", getattr(self, key), low, high)
                object.__setattr__(self, key, value)
        if self.adc_bits is not None:
            bits = check_integer("scenario.adc_bits", self.adc_bits, 2, 32)
            object.__setattr__(self, "adc_bits", bits)

    def impairments(self) -> dict[str, Any]:
        """The settings that differ from an ideal front end's."""
        given = {each: getattr(self, each.name) for each in fields(FrontEnd)}
        return {each.name: value for each, value in given.items() if value != each.default}

    def wander(self, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        """Unit phasors that walk along the last axis, from 1 at its first sample."""
        steps = self.phase_noise * rng.standard_normal(shape)
        return np.exp(1j * (np.cumsum(steps, axis=-1) - steps[..., :1]))

    def receive(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Frames as received, in their own units; and the gain of each to the core's input."""
        rows = np.ascontiguousarray(samples, complex).reshape(-1, samples.shape[-1])
        if self.clip_db is not None:
            limit = np.sqrt(energy(rows) / rows.shape[1])[:, None] * 10 ** (self.clip_db / 20)
            rows = np.clip(rows.view(float), -limit, limit).view(complex)
        gain = input_gain(rows, level_db=self.level_db)[:, None]
        if self.adc_bits is not None:
            converter = Format(width=self.adc_bits, fraction=self.adc_bits - 1)
            words = converter.from_float(rows.view(float) * gain)
            rows = (words * 2.0**-converter.fraction / gain).view(complex)
        return rows.reshape(samples.shape), gain.reshape(samples.shape[:-1])
