"""What a study needs to know of a core."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..model.cores import AnyConfig, adapter_class


class Errors(NamedTuple):
    """How an estimator did on a batch. Arrays lead with ``[frames]``."""

    error: Mapping[str, np.ndarray]
    """Estimate less truth, for ``cfo`` and perhaps ``channel``; NaN where there is no estimate."""
    bound: Mapping[str, np.ndarray]
    """The least variance of each."""
    sweeps: np.ndarray
    status: np.ndarray
    residual_power: np.ndarray | None = None
    """The noise estimate, if the core gives one: the word-length search then keeps it sound."""


class CoreStudy(Protocol):
    """One kind of core, as ``simulate`` and ``wordlength`` see it. It holds no state."""

    @property
    def points(self) -> Mapping[str, str]:
        """What each quantisation point is."""
        ...

    @property
    def methods(self) -> tuple[str, ...]:
        """The methods of the float engine."""
        ...

    @property
    def core_methods(self) -> tuple[str, ...]:
        """Those that the fixed and rtl engines have too."""
        ...

    @property
    def snr_db(self) -> tuple[float, ...]:
        """The SNRs that are studied by default."""
        ...

    def method(self, config: AnyConfig) -> str:
        """The method that the configuration builds."""
        ...

    def links(self, config: AnyConfig) -> int:
        """Estimates in a frame."""
        ...

    def samples(self, config: AnyConfig) -> int:
        """Samples in a frame, over all antennas."""
        ...

    def draw(self, config: AnyConfig, frames: int, snr_db: float, rng: np.random.Generator) -> Any:
        """Frames and their truth. They do not depend on the formats."""
        ...

    def errors(self, config: AnyConfig, drawn: Any, engine: str, method: str) -> Errors:
        """Estimate from what ``draw`` gave. The float engine does not depend on the formats."""
        ...

    def observe(self, config: AnyConfig, drawn: Any) -> Mapping[str, tuple[float, int]]:
        """Each point's largest magnitude, and how often it overflowed."""
        ...

    def worst_case(self, config: AnyConfig) -> Mapping[str, float]:
        """The largest magnitude that any input could bring to each point."""
        ...


def study_of(config: AnyConfig) -> CoreStudy:
    """The adapter for this kind of configuration."""
    return adapter_class("study", "Study", config)()
