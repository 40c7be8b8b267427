"""The Cramér-Rao bound (CRB) on real links, with every path's delay and gain unknown."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import as_pilots
from ..errors import InputError
from ..likelihood.bound import unit_variances
from ..util.settings import check_integer
from .pulses import Pulse, Sinc


class LinkBound(NamedTuple):
    """The CRB as variances. It is infinite for a path of no gain, and a link with no other."""

    cfo: np.ndarray
    """``[..., transmitters]``: of the offset, in (cycles per sample) squared."""
    gain: np.ndarray
    """``[..., transmitters, paths]``: of each complex gain, real and imaginary parts added."""
    delay: np.ndarray
    """``[..., transmitters, paths]``: of each delay, in samples squared."""


def link_bound(
    pilots: ArrayLike | Sequence[ArrayLike],
    cfo: ArrayLike,
    gain: ArrayLike,
    delay: ArrayLike,
    noise_variance: ArrayLike,
    *,
    length: int | None = None,
) -> LinkBound:
    """The CRB of each frame's links in white noise, from the Fisher matrix of all unknowns.

    ``cfo`` is ``[..., transmitters]``, ``gain`` and ``delay`` are ``[..., transmitters, paths]``,
    and ``noise_variance`` is ``[...]``. Between its samples a pilot is their band-limited
    interpolation. A frame has ``length`` samples, by default enough for the latest path.
    """
    pilots, cfo = as_pilots(pilots), np.atleast_1d(np.asarray(cfo, float))
    gain, delay = np.asarray(gain, complex), np.asarray(delay, float)
    if gain.shape != delay.shape or not gain.shape[:-1] == cfo.shape == (
        *cfo.shape[:-1],
        len(pilots),
    ):
        raise InputError(
            f"for {len(pilots)} transmitter(s), cfo must be [..., transmitters] and gain and delay "
            f"[..., transmitters, paths], not {cfo.shape}, {gain.shape} and {delay.shape}"
        )
    if not all(np.isfinite(each).all() for each in (cfo, gain, delay)):
        raise InputError("the offsets, gains and delays must be finite")
    if length is None:
        length = pilots.shape[1] + math.ceil(delay.max(initial=0))
    model = PathModel(
        Sinc(), Sinc().symbols_of(pilots), check_integer("length", length, 2, 1 << 24)
    )
    return model.bound(cfo, gain, delay, noise_variance)


@dataclass(frozen=True, eq=False)
class PathModel:
    """Frames of ``length`` samples, in which each transmitter's symbols arrive by several paths."""

    pulse: Pulse
    symbols: Sequence[np.ndarray]
    length: int
    known_delays: bool = False
    whiten: Callable[[np.ndarray], np.ndarray] | None = None
    """For coloured noise: what makes it white along the last axis, at the same variance."""

    def tones(self, frequency: np.ndarray) -> np.ndarray:
        return np.exp(2j * np.pi * frequency[..., None] * np.arange(self.length))

    def bound(
        self,
        cfo: np.ndarray,
        gain: np.ndarray,
        delay: np.ndarray,
        noise_variance: ArrayLike,
        carriers: np.ndarray | None = None,
    ) -> LinkBound:
        """The CRB of each frame. ``carriers`` holds frequencies, which are unknown too."""
        unit = LinkBound(*(np.full(each.shape, np.inf) for each in (cfo, gain, delay)))
        for frame in np.ndindex(cfo.shape[:-1]):
            paths = gain[frame] != 0
            if not paths.any():
                continue
            slopes = self._slopes(cfo[frame], gain[frame], delay[frame])
            if carriers is not None:
                tones = self.tones(carriers[frame])
                slopes += [tones, 1j * tones, 1j * np.arange(self.length) * tones]
            rows = np.concatenate(slopes)
            variances = unit_variances(self.whiten(rows) if self.whiten else rows)
            parts = np.split(variances, np.cumsum([len(each) for each in slopes]))
            unit.cfo[frame][paths.any(axis=1)] = parts[0]
            unit.gain[frame][paths] = parts[1] + parts[2]
            unit.delay[frame][paths] = 0 if self.known_delays else parts[3]
        noise = np.asarray(noise_variance, float)[..., None]
        with np.errstate(invalid="ignore"):
            scaled = unit.cfo * noise, unit.gain * noise[..., None], unit.delay * noise[..., None]
        return LinkBound(*(np.where(np.isnan(each), np.inf, each) for each in scaled))

    def _slopes(self, cfo: np.ndarray, gain: np.ndarray, delay: np.ndarray) -> list[np.ndarray]:
        """One frame's derivatives: by the offsets, by the gains' two parts, and by the delays."""
        by_cfo, by_gain, by_delay = [], [], []
        for link in np.flatnonzero(gain.any(axis=1)).tolist():
            kept, tone = gain[link] != 0, self.tones(cfo[link])
            gains, sent = gain[link, kept], (self.symbols[link], delay[link, kept], self.length)
            by_gain.append(tone * self.pulse.train(*sent))
            by_cfo.append(2j * np.pi * np.arange(self.length) * (gains @ by_gain[-1]))
            if not self.known_delays:
                by_delay.append(gains[:, None] * tone * self.pulse.train(*sent, slope=True))
        paths = np.concatenate(by_gain)
        return [np.array(by_cfo), paths, 1j * paths, np.concatenate([paths[:0], *by_delay])]
