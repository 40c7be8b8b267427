"""What `vectors` and `verify` need to know of a core. Each core has one adapter."""

from collections.abc import Callable, Mapping
from typing import Protocol

import numpy as np

from ..model.axis import Stream, Trace
from ..model.cores import AnyConfig, adapter_class
from .sequence import Predictor, Script

Case = Callable[[Script, np.random.Generator, int], None]
"""Adds about so many frames to a script, which has just reset the core.

It leaves whatever a reset keeps (pilots, say) as it was at power-on, so that cases can run in any
order and be replayed alone. It resets only after ``script.drain()``.
"""

Errors = Mapping[str, np.ndarray]
"""By quantity, ``[frames, ...]``: estimate less truth, over the root of the bound. NaN: missed."""


class Trial(Protocol):
    """Simulated frames whose truth is known."""

    def send(self, script: Script) -> None: ...

    def truth(self) -> Mapping[str, np.ndarray]:
        """Truth and bounds in the units of the ports, ``[frames, ...]``, for the manifest."""
        ...

    def errors(self, trace: Trace) -> Errors:
        """Of the results that a core gave."""
        ...

    def reference_errors(self) -> Errors:
        """Of the float reference, on the same frames before they were quantised."""
        ...


class Stimulus(Protocol):
    """One configuration's streams, model and stimulus."""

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
    def patience(self) -> int:
        """So many cycles without a transfer are a hang."""
        ...

    @property
    def cases(self) -> Mapping[str, Case]:
        """Directed stimulus by name. ``latency`` and ``interval`` run without gaps or stalls."""
        ...

    @property
    def cover_points(self) -> Mapping[str, str]:
        """What the twin counts, as ``group.point``, each with a description."""
        ...

    def twin(self, *, cover: bool = False) -> Predictor:
        """A model at power-on. It may leave out costly coverage unless asked to ``cover``."""
        ...

    def trial(self, frames: int, snr_db: float, rng: np.random.Generator) -> Trial: ...

    def begin_work(self, script: Script, rng: np.random.Generator) -> None:
        """``offer`` traffic that leads through every state, and do not wait. A reset may cut it."""
        ...

    def resume_work(self, script: Script, rng: np.random.Generator) -> None:
        """After that reset: a frame that would show anything left over. Otherwise like a case."""
        ...

    def timing(self, case: str, trace: Trace) -> Mapping[str, int]:
        """The worst ``latency_cycles`` or ``interval_cycles`` that this case measures, if any."""
        ...


def stimulus_of(config: AnyConfig) -> Stimulus:
    """The adapter for the core that ``config`` describes."""
    return adapter_class("vectors", "Stimulus", config)(config)


def streams_of(config: AnyConfig) -> dict[str, Stream]:
    """The streams of the core that ``config`` describes, by name."""
    return {stream.name: stream for stream in stimulus_of(config).streams}
