"""Each link's basis waveforms, which the host orthonormalises."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..arrays import energy

ONE_PATH = (-1.0, -0.5, 0.0, 0.5, 1.0)
"""The delays whose copies of a pilot describe one path that lies between samples."""
SHORTEST_PASS = 4
"""The fewest cycles that the core's counters can count."""
_TAILS = 3
"""The samples kept on either side of those copies."""
_INDEPENDENT = 1e-10
"""A waveform that adds less than this share of its energy to the others is left out."""
_STRONG = 0.2
"""The share of a pilot's mean power above which a sample takes part in the delay search."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Basis:
    """The waveforms of all links, over a window that begins ``lead`` samples before a link."""

    given: np.ndarray
    """``[links, waveforms, window]``. The first of each link is the one that is searched for."""
    delays: np.ndarray | None
    """If they are copies of one pilot, the delay of each."""
    lead: int
    leading: int
    """How many of a link's waveforms, from the first, its offset is estimated from."""

    @classmethod
    def of_pilots(cls, pilots: np.ndarray, taps: int, early: int) -> Self:
        """Copies at ``taps`` whole delays from ``-early``; or without taps, :data:`ONE_PATH`."""
        delays = np.arange(taps, dtype=float) - early if taps else np.array(ONE_PATH)
        delays = delays[np.argsort(np.abs(delays - 0.01))]
        lead, trail = (early, taps - 1 - early) if taps else (_TAILS, _TAILS)
        window = lead + pilots.shape[1] + trail
        given = np.array([delayed(pilot, lead + delays, window) for pilot in pilots])
        return cls(given=given, delays=delays, lead=lead, leading=len(delays))

    @classmethod
    def of_rows(cls, rows: np.ndarray, count: int, leading: int) -> Self:
        """Links of ``count`` consecutive rows each."""
        given = rows.reshape(-1, count, rows.shape[1])
        return cls(given=given, delays=None, lead=0, leading=leading or count)

    @property
    def count(self) -> int:
        return self.given.shape[1]

    @property
    def window(self) -> int:
        return self.given.shape[2]

    @cached_property
    def orthonormal(self) -> np.ndarray:
        """The waveforms after Gram-Schmidt, which unlike an SVD gives the same on any platform."""
        result = np.zeros(self.given.shape, complex)
        for link, waveform in np.ndindex(self.given.shape[:2]):
            earlier, rest = result[link, :waveform], self.given[link, waveform]
            for _ in range(2):
                rest = rest - (earlier.conj() @ rest) @ earlier
            if energy(rest) > _INDEPENDENT * energy(self.given[link, waveform]):
                result[link, waveform] = rest / np.sqrt(energy(rest))
        return result

    @cached_property
    def centre(self) -> np.ndarray:
        """The sample of each link's window about which its energy balances."""
        power = (np.abs(self.given[:, : self.leading]) ** 2).sum(axis=1)
        return np.floor(power @ np.arange(self.window) / power.sum(axis=1) + 0.499).astype(np.int64)

    @cached_property
    def _spreads(self) -> tuple[np.ndarray, np.ndarray]:
        """Each given waveform's variance in time: all of it, and what no gains can mimic."""
        given, span = self.given[:, : self.leading], self.orthonormal[:, : self.leading]
        ramped = given * (np.arange(self.window) - self.centre[:, None])[:, None]
        mimicked = energy(ramped @ span.conj().swapaxes(1, 2))
        return energy(ramped) / energy(given), (energy(ramped) - mimicked) / energy(given)

    @property
    def spread(self) -> np.ndarray:
        """The variance in time that tells each link's offset, in samples squared."""
        return np.maximum(self._spreads[1].mean(axis=1), 1e-6)

    @property
    def freedom(self) -> float:
        """The complex dimensions of a window that the links leave to the noise."""
        links, count, window = self.given.shape
        return max(window - links * (count + 0.5), window / 8)

    @property
    def information(self) -> np.ndarray:
        """A link's residual over its signal, divided by this, is its offset's variance.

        The other links' waveforms take their share of what tells the offset.
        """
        links, count, window = self.given.shape
        share = max(1 - 2 * (links - 1) * count / window, 0.25)
        return 2 * (2 * np.pi) ** 2 * self.spread * share * self.freedom

    @property
    def curvature(self) -> np.ndarray:
        """The spread that the offset's step assumes. Its floors keep the step from overshooting."""
        whole, free = self._spreads
        return np.max([self.spread, 0.6 * free.max(axis=1), whole.max(axis=1) / 4], axis=0)

    @property
    def duration(self) -> float:
        """The length of a steady pilot whose peak in offset is as narrow as the narrowest here."""
        return float(np.sqrt(12 * self._spreads[0].max() + 1))

    @cached_property
    def strong(self) -> np.ndarray:
        """``[links, window]``: where the waveform that is searched for is not faint."""
        power = np.abs(self.given[:, 0]) ** 2
        mean = (power**2).sum(axis=1) / power.sum(axis=1)
        return power > _STRONG * np.minimum(mean, 2 * power.mean(axis=1))[:, None]

    @property
    def template(self) -> range:
        """The part of the window that holds every link's strong samples."""
        used = np.flatnonzero(self.strong.any(axis=0))
        first = min(int(used[0]), self.window - SHORTEST_PASS)
        return range(first, max(int(used[-1]) + 1, first + SHORTEST_PASS))


def delayed(pilot: np.ndarray, delays: np.ndarray, length: int) -> np.ndarray:
    """A pilot's band-limited interpolation at each delay, as ``[delays, length]``."""
    from ..air.pulses import Sinc

    return Sinc().train(pilot, np.asarray(delays, float), length)
