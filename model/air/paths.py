"""Real links as drawn: their paths, their signals, and what is heard beside them."""

import math
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Self

import numpy as np

from ..pilots import qpsk_pilots
from .bound import LinkBound, PathModel
from .settings import Air

# A payload goes on for this many symbols beyond the frame, since their tails reach into it.
_BEYOND = 64


@dataclass(frozen=True, kw_only=True, eq=False)
class Paths:
    """The truth about a batch of real links. Arrays lead with ``[frames, antennas]``."""

    air: Air
    model: PathModel
    cfo: np.ndarray
    """``[..., transmitters]``."""
    gain: np.ndarray
    """``[..., transmitters, paths]``, the strongest first; 0 where a transmitter is absent."""
    delay: np.ndarray
    """``[..., transmitters, paths]``."""
    carrier_frequency: np.ndarray
    """``[..., carriers]``."""
    carrier_gain: np.ndarray

    @classmethod
    def draw(
        cls,
        air: Air,
        pilots: np.ndarray,
        cfo: np.ndarray,
        channel: np.ndarray,
        rng: np.random.Generator,
    ) -> Self:
        """The paths of links whose first has the gain ``channel``."""
        shape, length = cfo.shape, pilots.shape[1] + air.spread
        echoes, carriers = np.array(air.echoes or ()), np.array(air.carrier_db or ())
        (earliest, latest), (nearest, farthest) = air.delay_range or (0, 0), air.echo_delay_range
        first = rng.uniform(earliest, latest, shape) + np.array(air.delay or 0)
        later = rng.uniform(nearest, farthest, (*shape, len(echoes)))
        relative = echoes * _phasors(rng, later.shape)
        sent = rng.random((shape[0], 1, shape[2])) >= np.array(air.absent_share or 0)
        frequency = rng.uniform(-0.5, 0.5, (*shape[:2], len(carriers)))
        frequency[...] = air.carrier_frequency or frequency
        model = PathModel(
            air.pulse,
            air.pulse.symbols_of(pilots),
            length,
            known_delays=air.max_delay is None and not air.echoes,
            whiten=partial(_whiten, air) if air.noise_bandwidth else None,
        )
        return cls(
            air=air,
            model=model,
            cfo=cfo,
            gain=(channel * sent)[..., None] * np.insert(relative, 0, 1, axis=-1),
            delay=first[..., None] + np.insert(later, 0, 0, axis=-1),
            carrier_frequency=frequency,
            carrier_gain=10 ** (carriers / 20) * _phasors(rng, frequency.shape),
        )

    def links(self, rng: np.random.Generator) -> np.ndarray:
        """Each link's signal with its payload, as ``[frames, antennas, transmitters, samples]``."""
        pulse, length = self.model.pulse, self.model.length
        signals = np.zeros((*self.cfo.shape, length), complex)
        for frame, link in np.ndindex(len(signals), len(self.model.symbols)):
            symbols, delay = self.model.symbols[link], self.delay[frame, :, link]
            if self.air.payload:
                count = math.ceil(length / pulse.samples_per_symbol) + _BEYOND
                level = np.sqrt(np.mean(np.abs(symbols) ** 2))
                before, after = level * qpsk_pilots(rng.integers(0, 4, (2, count)))
                symbols = np.concatenate([before, symbols, after])
                delay = delay - count * pulse.samples_per_symbol
            paths = pulse.train(symbols, delay.ravel(), length).reshape(*delay.shape, length)
            signals[frame, :, link] = (self.gain[frame, :, link, :, None] * paths).sum(axis=1)
        return signals * self.model.tones(self.cfo)

    def background(self, white: np.ndarray) -> np.ndarray:
        """The carriers, and noise of the same variance as ``white`` with the air's spectrum."""
        noise = white @ _colouring(self.air, white.shape[-1]).T if self.model.whiten else white
        carriers = self.carrier_gain[..., None] * self.model.tones(self.carrier_frequency)
        return noise + carriers.sum(axis=-2)

    def bound(self, noise_variance: float) -> LinkBound:
        """The CRB for noise of a known spectrum, with unknown carriers and without the payloads."""
        return self.model.bound(
            self.cfo, self.gain, self.delay, noise_variance, self.carrier_frequency
        )


def _phasors(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    return np.exp(2j * np.pi * rng.random(shape))


@lru_cache(maxsize=1)
def _colouring(air: Air, length: int) -> np.ndarray:
    """The Cholesky factor of the noise's covariance: that of an ideal low-pass, and the floor."""
    from scipy.linalg import toeplitz

    floor, lags = 10 ** (air.noise_floor_db / 10), np.arange(length)
    correlation = (1 - floor) * np.sinc((air.noise_bandwidth or 1) * lags) + floor * (lags == 0)
    return np.linalg.cholesky(toeplitz(correlation))


def _whiten(air: Air, rows: np.ndarray) -> np.ndarray:
    from scipy.linalg import solve_triangular

    factor = _colouring(air, rows.shape[1])
    # The factor is real, and is not copied to complex if I and Q go through it side by side.
    parts = solve_triangular(factor, np.ascontiguousarray(rows.T).view(float), lower=True)
    return np.ascontiguousarray(parts).view(complex).T
