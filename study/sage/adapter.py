"""The main core's adapter for the studies."""

import math
from collections.abc import Mapping
from typing import Self

import numpy as np

from ...model import (
    METHODS,
    POINTS,
    Config,
    Estimate,
    Frames,
    InputError,
    LinkEstimate,
    warn_if_ambiguous,
)
from ...model.arrays import wrap_cycles
from ...model.iq import component_peak
from ...model.sage.config import CORE_METHODS
from ...model.sage.fixed.search import fft_size
from ...model.sage.methods import DEFAULT_METHOD
from ...model.sage.points import time_bits
from ...model.sage.schedule import bank_pilot
from ..adapter import Errors, PointRange
from .real_links import ALIGNED, link_errors, link_estimator

_ROOT2 = math.sqrt(2)
_REAL_COST = 10


def at_the_port(drawn: Frames) -> tuple[np.ndarray, np.ndarray]:
    """The samples scaled to the core's input, and the gain that was applied."""
    assert drawn.input_gain is not None
    gain = drawn.input_gain[..., None]
    return drawn.samples * gain, gain


def errors_of(result: Estimate, drawn: Frames) -> Errors:
    """The errors of an estimate of those frames as they are at the core's input."""
    assert drawn.input_gain is not None
    return Errors(
        error={
            "cfo": wrap_cycles(result.cfo - drawn.cfo),
            "channel": result.channel / drawn.input_gain[..., None] - drawn.channel,
        },
        bound=drawn.bound._asdict(),
        sweeps=result.sweeps,
        status=result.status,
        residual_power=result.residual_power / drawn.input_gain**2,
    )


class SageStudy:
    """The :class:`CoreStudy` of one configuration of the main core."""

    points = POINTS
    methods = METHODS
    core_methods = CORE_METHODS
    snr_db = tuple(map(float, range(0, 45, 5)))

    def __init__(self, config: Config) -> None:
        self.config, self.links, scenario = config, config.transmitters, config.scenario
        self.samples, self._real = config.length + scenario.spread, bool(scenario.real_effects)
        self.cost = _REAL_COST * (4 if scenario.echoes else 1) if self._real else 1

    def with_method(self, method: str) -> Self:
        return type(self)(Config.from_dict({"method": method}, base=self.config))

    def reference_of(self, method: str) -> str:
        return ALIGNED if self._real and method == DEFAULT_METHOD else method

    def check_core(self, purpose: str) -> None:
        if keys := self.config.scenario.real_effects:
            raise InputError(
                f"{purpose} needs links that the core can estimate, aligned and in white noise: "
                f"take {', '.join(keys)} out of the scenario"
            )

    def warn(self) -> None:
        config = self.config
        # Pilots that do not fit the pulse are refused here, and not by each worker.
        config.scenario.pulse.symbols_of(config.pilots)
        if config.scenario.max_delay is None:
            warn_if_ambiguous(config.pilots, config.cfo_range, config.sample_rate)

    def draw(self, frames: int, snr_db: float, rng: np.random.Generator) -> Frames:
        config = self.config
        return config.scenario.draw(
            config.pilots, config.cfo_range, frames=frames, snr_db=snr_db, rng=rng
        )

    def errors(self, drawn: Frames, engine: str, method: str) -> Errors:
        from ...cosim import run_engine

        samples, gain = at_the_port(drawn)
        full_scale = None if engine == "float" else 1.0
        if self._real and (engine, method) == ("float", DEFAULT_METHOD):
            return link_errors(link_estimator(self.config)(samples), drawn, gain)
        result = run_engine(
            engine, samples[..., : self.config.length], self.config,
            method=DEFAULT_METHOD if method == ALIGNED else method, full_scale=full_scale,
        )  # fmt: skip
        if self._real:
            return link_errors(LinkEstimate.of_aligned(result), drawn, gain)
        return errors_of(result, drawn)

    def range_log(self, drawn: Frames) -> Mapping[str, PointRange]:
        from ...model import fixed

        seen = fixed.observe(at_the_port(drawn)[0], self.config, full_scale=1.0)
        return {point: PointRange(use.peak, use.overflows) for point, use in seen.items()}

    def worst_case(self) -> Mapping[str, float]:
        return worst_case(self.config)


def worst_case(config: Config) -> dict[str, float]:
    """The largest I or Q value that any input could bring to each point, by interval arithmetic.

    Each bound is on the value before the point's overflow rule, given that the points before it
    obey theirs, and includes each rounding's error. The pilots are the configuration's own.
    """
    formats = config.formats
    reach: dict[str, float] = {}

    def step(point: str) -> float:
        return 2.0 ** -formats[point].fraction

    def limit(point: str) -> float:
        return 2.0 ** (formats[point].integer - 1)

    def through(point: str, value: float) -> float:
        """Record what can arrive, and return what can leave."""
        reach[point] = value + step(point)
        return min(reach[point], limit(point))

    stored = config.pilots / component_peak(config.pilots)[:, None]
    stored = formats["pilot"].from_float(stored.view(float)).astype(float).view(complex)
    stored *= step("pilot")
    magnitude = float(np.abs(stored).max())
    reach |= {"sample": 1.0, "pilot": 1.0, "phasor": 1.0, "twiddle": 1.0, "phase": 0.5}
    phasor = 1 + _ROOT2 * step("phasor")

    # The residual carries each frame's earlier estimates, which only their formats bound.
    gain = limit("gain")
    weighted = through(
        "weighted", gain * float(np.abs(stored[..., None].view(float)).sum(-1).max())
    )
    replica = through("replica", _ROOT2 * weighted * phasor)
    # The link being updated is left out of the residual; every exchange may round once.
    drift = config.max_sweeps * config.transmitters * step("residual")
    others = (config.transmitters - 1) * replica
    residual = min(1 + step("sample") + others + drift, limit("residual"))
    saturates = residual == limit("residual")
    through("residual", residual + 2 * replica if saturates else residual)
    through("error", residual + replica)

    rotated = _ROOT2 * step("rotated") + magnitude * phasor
    through("rotated", magnitude * phasor)
    product = through("product", _ROOT2 * residual * rotated)
    through("ramp", product * config.length / 2 ** time_bits(config.length))
    # Butterflies halve, so only a twiddle that rounds outward lets a magnitude grow.
    stages = fft_size(config).bit_length() - 1
    growth = (1 + step("twiddle")) ** stages
    through("search", _ROOT2 * (product + stages * step("search")) * growth)
    if config.has_bank:
        rounding = _ROOT2 * 2.0 ** -bank_pilot(formats).fraction
        through("search", _ROOT2 * residual * (magnitude + rounding))

    # S1 and S2 are scaled by S0, which can cancel to nothing while they do not.
    moment = through("moment", math.inf)
    through("slope", 2 * moment)
    through("curvature", 2 * moment)
    through("step", math.inf)
    through("offset", 0.5 + limit("step"))
    # The divisor is the pilot's energy as the datapath measures it: half of it allows for rounding.
    weakest = float((np.abs(stored) ** 2).mean(axis=1).min())
    through("gain", 2 * product / weakest if weakest else math.inf)
    through("channel", _ROOT2 * gain)
    return {point: reach[point] for point in formats}
