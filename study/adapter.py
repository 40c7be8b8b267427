"""The interface between the studies and a core, which each core's ``adapter`` implements."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol, Self

import numpy as np

from ..model.cores import AnyConfig, adapter_class


class Drawn(Protocol):
    """Random frames and their truth. Each core has its own type, which its adapter takes back."""

    @property
    def samples(self) -> np.ndarray: ...
    @property
    def cfo(self) -> np.ndarray: ...


class Claims(NamedTuple):
    """What an estimator says of each link's offset, and whether there was such a link."""

    present: np.ndarray
    link_status: np.ndarray
    cfo_std: np.ndarray


class Errors(NamedTuple):
    """An estimator's errors on a batch. Arrays lead with ``[frames]``."""

    error: Mapping[str, np.ndarray]
    """Estimate less truth, for ``cfo`` and perhaps ``channel`` and ``delay``; NaN for none."""
    bound: Mapping[str, np.ndarray]
    """The Cramér-Rao bound (CRB) on the variance of each."""
    sweeps: np.ndarray
    status: np.ndarray
    residual_power: np.ndarray | None = None
    """The noise estimate, if the core gives one: the word-length search then keeps it sound."""
    claims: Claims | None = None
    """For real links. Absent ones then count against honesty, and not against accuracy."""


class PointRange(NamedTuple):
    """One quantisation point's entry in a range log."""

    peak: float
    overflows: int


class CoreStudy(Protocol):
    """One configuration of one core, as ``simulate`` and ``wordlength`` use it."""

    points: Mapping[str, str]
    """A description of each quantisation point."""
    methods: tuple[str, ...]
    """The methods of the float engine."""
    core_methods: tuple[str, ...]
    """Those that the fixed and rtl engines have too."""
    snr_db: tuple[float, ...]
    """The SNRs that are studied by default."""
    links: int
    """The number of estimates in a frame."""
    samples: int
    """The number of samples in a frame, over all antennas."""
    cost: int
    """How many times as long a sample takes as usual. Chunks and default studies shrink by it."""

    def with_method(self, method: str) -> Self:
        """The same core built for another method, with the limits and formats derived anew."""
        ...

    def reference_of(self, method: str) -> str:
        """The float method that a core with this method is held against."""
        ...

    def check_core(self, purpose: str) -> None:
        """Refuse a scenario that the core is not made for, on which ``purpose`` means nothing."""
        ...

    def warn(self) -> None:
        """Warn of anything in the configuration that would make a study's figures misleading."""
        ...

    def draw(self, frames: int, snr_db: float, rng: np.random.Generator) -> Drawn:
        """Draw frames of the scenario. They do not depend on the formats."""
        ...

    def errors(self, drawn: Drawn, engine: str, method: str) -> Errors:
        """Run an estimator on drawn frames. The float engine does not depend on the formats."""
        ...

    def range_log(self, drawn: Drawn) -> Mapping[str, PointRange]:
        """Run the bit-accurate model, and give each point's largest magnitude and overflows."""
        ...

    def worst_case(self) -> Mapping[str, float]:
        """The largest magnitude that any input could bring to each point."""
        ...


def study_of(config: AnyConfig) -> CoreStudy:
    """The adapter for the core that ``config`` describes."""
    return adapter_class("study", "Study", config)(config)
