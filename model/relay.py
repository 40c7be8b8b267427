"""Bharathi and Sundaravadivelu's decode-and-forward link: a source, K relays, a destination.

In each hop a frame is the training followed at once by QPSK data. Every relay has an oscillator
of its own, so the destination hears the same data through K links that turn against each other.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import detection
from .arrays import as_complex, as_pilots, check_cfo_range, complex_normal
from .errors import InputError
from .sage import reference
from .sage.result import Estimate
from .sage.scenario import Frames, Scenario
from .util.settings import check_integer, check_number

__all__ = ["Transmission", "decode", "transmit"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Transmission:
    """What the destination hears, and the truth behind it."""

    samples: np.ndarray
    """``[frames, 1, training + data]``."""
    training: Frames
    """The training alone, with each link's offset, gain and bound. A silent relay has gain 0."""
    data: np.ndarray
    """``[frames, symbols]``: what the source sent, as indices into ``detection.QPSK``."""
    forwarding: np.ndarray
    """``[frames, relays]``: which relays decoded the whole frame, and so sent it on."""


def transmit(
    pilots: ArrayLike,
    *,
    frames: int,
    symbols: int,
    snr_db: float,
    rng: np.random.Generator,
    cfo_range: float = 0.25,
    scenario: Scenario | None = None,
    source_snr_db: float | None = None,
) -> Transmission:
    """Simulate both hops.

    Args:
        pilots: ``[relays, samples]``. The source trains the relays with the first row.
        frames: How many frames to draw.
        symbols: Data symbols in a frame.
        snr_db: Of one relay at the destination, for a gain of 1.
        rng: The source of every draw.
        cfo_range: Offsets are uniform within this many cycles per sample of zero.
        scenario: Fixed offsets or gains of the second hop; by default uniform and Rayleigh.
        source_snr_db: Of the Rayleigh first hop. A relay estimates its link, decodes, and stays
            silent unless every symbol is right. By default all decode, as the paper assumes.
    """
    pilots, scenario = as_pilots(pilots), scenario or Scenario()
    relays = len(pilots)
    scenario.check(relays)
    if scenario.real_effects:
        raise InputError(f"the relays' links cannot have scenario.{scenario.real_effects[0]}")
    check_cfo_range(cfo_range)
    check_number("snr_db", snr_db, -300, 300)
    shape = (
        check_integer("frames", frames, 1, 1 << 30),
        check_integer("symbols", symbols, 1, 1 << 30),
    )
    data = rng.integers(0, len(detection.QPSK), shape)
    links = scenario.draw(pilots, cfo_range, frames=frames, snr_db=snr_db, rng=rng)
    forwarding = np.ones((frames, relays), bool)
    if source_snr_db is not None:
        check_number("source_snr_db", source_snr_db, -300, 300)
        for relay in range(relays):
            hop = Scenario().draw(
                pilots[:1], cfo_range, frames=frames, snr_db=source_snr_db, rng=rng
            )
            heard = np.concatenate([hop.samples, _data_period(hop, data, rng)], axis=2)
            forwarding[:, relay] = (decode(heard, pilots[:1], cfo_range=cfo_range)[0] == data).all(
                1
            )
    unsent = links.channel * ~forwarding[:, None]
    training = Frames(
        samples=links.samples - detection.receive(pilots, links.cfo, unsent, start=0),
        cfo=links.cfo,
        channel=links.channel - unsent,
        noise_variance=links.noise_variance,
        pilots=pilots,
    )
    samples = np.concatenate([training.samples, _data_period(training, data, rng)], axis=2)
    return Transmission(samples=samples, training=training, data=data, forwarding=forwarding)


def _data_period(training: Frames, data: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    sent, start = detection.QPSK[data][:, None], training.pilots.shape[1]
    clean = detection.receive(sent, training.cfo, training.channel, start=start)
    return clean + np.sqrt(training.noise_variance) * complex_normal(rng, clean.shape)


def decode(samples: ArrayLike, pilots: ArrayLike, **options: Any) -> tuple[np.ndarray, Estimate]:
    """The destination's receiver: estimate every relay's link, then decide by the paper's table V.

    ``samples`` holds the training and then the data, and ``options`` go to ``model.estimate``.
    Returns indices into ``detection.QPSK`` as ``[frames, symbols]``, and the estimate.
    """
    y, length = np.atleast_1d(as_complex(samples, "samples")), as_pilots(pilots).shape[1]
    if y.shape[-1] <= length:
        raise InputError(f"a frame of {y.shape[-1]} samples has no data after {length} of training")
    found = reference.estimate(y[..., :length], pilots, **options)
    decided = detection.detect(
        y[..., length:], found.cfo, found.channel, detection.QPSK, start=length, same_symbol=True
    )
    return decided[:, 0], found
