"""What `vectors` and `verify` need to know of a core. Each core has one adapter."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple, Protocol

import numpy as np

from ..model.axis import Stream, Trace
from ..model.cores import AnyConfig, adapter_class
from .sequence import Predictor, StreamSequence

Case = Callable[[StreamSequence, np.random.Generator, int], None]
"""A directed test: it adds about so many frames to a sequence that has just reset the core.

It leaves whatever a reset keeps (pilots, say) as it was at power-on, so that cases can run in any
order and be replayed alone. It resets only after ``sequence.drain()``.
"""

Errors = Mapping[str, np.ndarray]
"""Each quantity's errors over the root of its CRB, as ``[frames, ...]``; NaN for a missed frame."""


class Deadline(NamedTuple):
    """A delay that was measured, and the most that the datasheet allows."""

    name: str
    cycles: int
    declared: int


class Trial(Protocol):
    """Simulated frames whose truth is known."""

    def send(self, sequence: StreamSequence) -> None: ...

    def truth(self) -> Mapping[str, np.ndarray]:
        """Truth and bounds in the units of the ports, ``[frames, ...]``, for the manifest."""
        ...

    def errors(self, trace: Trace) -> Errors:
        """The errors of the results that a core gave."""
        ...

    def reference_errors(self) -> Errors:
        """The float reference's errors, on the same frames before they were quantised."""
        ...


class Stimulus(Protocol):
    """One configuration's streams, predictor and stimulus."""

    @property
    def config(self) -> AnyConfig: ...

    @property
    def streams(self) -> tuple[Stream, ...]: ...

    @property
    def results(self) -> Stream:
        """The output whose packets are counted as frames."""
        ...

    @property
    def frame_cycles(self) -> int:
        """Roughly how long a frame takes. Runs are sized by it."""
        ...

    @property
    def timeout(self) -> int:
        """The cycles without a transfer that mean a hang."""
        ...

    @property
    def cases(self) -> Mapping[str, Case]:
        """Directed stimulus by name. ``latency`` and ``interval`` run without gaps or stalls."""
        ...

    @property
    def cover_points(self) -> Mapping[str, str]:
        """What the predictor counts, as ``group.point``, each with a description."""
        ...

    def predictor(self, *, cover: bool = False) -> Predictor:
        """A model at power-on. It may leave out costly coverage unless asked to ``cover``."""
        ...

    def trial(self, frames: int, snr_db: float, rng: np.random.Generator) -> Trial: ...

    def begin_work(self, sequence: StreamSequence, rng: np.random.Generator) -> None:
        """Offer beats that lead through every state, and do not wait. A reset may cut it."""
        ...

    def resume_work(self, sequence: StreamSequence, rng: np.random.Generator) -> None:
        """Send, after that reset, a frame that would show any state left over."""
        ...

    def timing(self, case: str, trace: Trace) -> Mapping[str, int]:
        """The worst ``latency_cycles`` or ``interval_cycles`` that this case measures, if any."""
        ...

    def deadlines(self, case: str, trace: Trace) -> Iterator[Deadline]:
        """The declared delays that this case measures, if any."""
        ...


def stimulus_of(config: AnyConfig) -> Stimulus:
    """The adapter for the core that ``config`` describes."""
    return adapter_class("vectors", "Stimulus", config)(config)


def streams_of(config: AnyConfig) -> dict[str, Stream]:
    """The streams of the core that ``config`` describes, by name."""
    return {stream.name: stream for stream in stimulus_of(config).streams}
