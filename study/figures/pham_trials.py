"""The simulations of Pham, Nallanathan and Liang's section V."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ... import model
from ...model import detection
from ...model.arrays import complex_normal
from ..runner.jobs import Chunk
from .links import link_errors, reference_receivers
from .measure import moments

# The pilots are a tenth of the frame.
_DATA_SYMBOLS = 288


def _estimate(name: str, frames: model.Frames, cfo_range: float) -> model.Estimate:
    """``method`` as it runs by default, or ``method/P`` from Yao and Ng's start with that P."""
    method, _, correlator = name.partition("/")
    start = {"correlator": int(correlator), "search_sweeps": 0} if correlator else {}
    return model.estimate(
        frames.samples, frames.pilots, method=method, cfo_range=cfo_range, **start
    )


def accuracy(
    chunk: Chunk, *, snr_db: float, preset: str, methods: Sequence[str]
) -> dict[str, ArrayLike]:
    """Errors of the second transmitter, in radians, as the paper plots them."""
    config = model.preset(preset)
    frames = config.scenario.draw(
        config.pilots, config.cfo_range, frames=chunk.frames, snr_db=snr_db, rng=chunk.rng()
    )
    sums: dict[str, ArrayLike] = {}
    for name in methods:
        found = _estimate(name, frames, config.cfo_range)
        sums |= link_errors(name, found, frames, slice(1, 2), 2 * np.pi)
    return sums


def bit_error_rate(chunk: Chunk, *, snr_db: float, methods: Sequence[str]) -> dict[str, ArrayLike]:
    """Two BPSK streams to two antennas, detected jointly with each method's estimates."""
    config, rng = model.preset("fading-2x1"), chunk.rng()
    frames = config.scenario.draw(
        config.pilots, config.cfo_range, frames=chunk.frames, snr_db=snr_db, rng=rng, antennas=2
    )
    bits = rng.integers(0, 2, (chunk.frames, config.transmitters, _DATA_SYMBOLS))
    data = detection.receive(detection.BPSK[bits], frames.cfo, frames.channel, start=config.length)
    data += np.sqrt(frames.noise_variance) * complex_normal(rng, data.shape)
    receivers = reference_receivers(frames)
    for name in methods:
        found = _estimate(name, frames, config.cfo_range)
        receivers[name] = found.cfo, found.channel
    return {
        f"{name} ber": moments(
            detection.detect(data, *link, detection.BPSK, start=config.length) != bits
        )
        for name, link in receivers.items()
    }
