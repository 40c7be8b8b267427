"""Frames of the main core's scenario, and the errors made on them."""

import warnings
from collections.abc import Mapping

import numpy as np

from ...model.arrays import wrap_cycles
from ...model.axis import Trace, records
from ...model.errors import SagesyncWarning
from ...model.iq import component_peak, input_gain, pack_iq
from ...model.sage.config import Config
from ...model.sage.ports import RESULT
from ...model.sage.reference import float_reference
from ...model.sage.scaling import decode_results
from ...model.sage.streams import SageStreams
from ..adapter import Errors
from ..sequence import StreamSequence


def at_port(samples: np.ndarray, level_db: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """``[frames, lanes, length]`` as words ``[frames, length, lanes]``; and each row's gain."""
    gain = input_gain(samples.reshape(-1, samples.shape[-1]), level_db=level_db)
    gain = gain.reshape(samples.shape[:2])
    return pack_iq(samples * gain[..., None]).swapaxes(1, 2), gain


def as_aligned(config: Config) -> Config:
    """The configuration with its links aligned for the core, and a warning if they were not."""
    if not (keys := config.scenario.real_effects):
        return config
    doubt = (
        "the core takes links as aligned and in white noise, so its frames leave out the "
        f"scenario's {', '.join(keys)}; `sagesync simulate` shows what those do"
    )
    warnings.warn(doubt, SagesyncWarning, stacklevel=1)
    return config.replace(scenario=config.scenario.aligned())


class SageTrial:
    """Frames of the configuration's scenario, aligned and at the nominal level."""

    def __init__(
        self, ports: SageStreams, frames: int, snr_db: float, rng: np.random.Generator
    ) -> None:
        config = as_aligned(ports.config)
        self._ports = ports
        self._drawn = config.draw(frames, snr_db, int(rng.integers(1 << 62)), antennas=config.lanes)
        self._words, self._gain = at_port(self._drawn.samples)

    def send(self, sequence: StreamSequence) -> None:
        sequence.send(self._ports.samples.name, self._ports.frames(self._words))

    def truth(self) -> Mapping[str, np.ndarray]:
        drawn = self._drawn
        scale = self._gain[..., None] * component_peak(self._ports.config.pilots)
        return {
            "offset": drawn.cfo,
            "gain_re": np.real(drawn.channel) * scale,
            "gain_im": np.imag(drawn.channel) * scale,
            "offset_bound": drawn.bound.cfo,
            "gain_bound": drawn.bound.channel * scale**2,
        }

    def errors(self, trace: Trace) -> Errors:
        results = records(trace[self._ports.results.name].beats, RESULT)
        found = decode_results(
            results.reshape(self._drawn.cfo.shape), self._ports.config, self._gain
        )
        return self._errors(found["cfo"], found["channel"])

    def reference_errors(self) -> Errors:
        found = float_reference(self._drawn.samples, self._ports.config)
        return self._errors(found.cfo, found.channel)

    def _errors(self, cfo: np.ndarray, channel: np.ndarray) -> Errors:
        drawn = self._drawn
        return {
            "offset": wrap_cycles(cfo - drawn.cfo) / np.sqrt(drawn.bound.cfo),
            "gain": (channel - drawn.channel) / np.sqrt(drawn.bound.channel),
        }
