"""Frames and pilots for the main core's directed cases, ordinary and hostile."""

from collections.abc import Callable

import numpy as np

from ...model.arrays import complex_normal, rotated_pilots
from ...model.iq import NOMINAL_RMS, component_peak
from ...model.sage.ports import PILOT_PORT

_LSB = 2.0**-15


class Signals:
    """Makers of ``[rows, length]`` complex samples, in units of the port's full scale."""

    def __init__(self, pilots: np.ndarray, cfo_range: float, rng: np.random.Generator) -> None:
        self.pilots, self.cfo_range, self.rng = pilots, cfo_range, rng
        self.transmitters, self.length = pilots.shape

    def offsets(self, rows: int) -> np.ndarray:
        return self.rng.uniform(-self.cfo_range, self.cfo_range, (rows, self.transmitters))

    def gains(self, rows: int) -> np.ndarray:
        """Gains of one magnitude, so that no link is lost in a fade."""
        return np.exp(2j * np.pi * self.rng.random((rows, self.transmitters)))

    def sent(self, rows: int) -> np.ndarray:
        """What each transmitter sends in so many frames, or in any."""
        return self.pilots

    def received(
        self, cfo: np.ndarray, gains: np.ndarray, snr_db: float | np.ndarray = 30.0
    ) -> np.ndarray:
        """The sum of the links with noise, at the nominal level."""
        clean = (gains[..., None] * rotated_pilots(self.sent(len(cfo)), cfo)).sum(axis=1)
        rms = np.sqrt(np.mean(np.abs(clean) ** 2, axis=1, keepdims=True))
        noise = complex_normal(self.rng, clean.shape) * 10 ** (-np.reshape(snr_db, (-1, 1)) / 20)
        noisy = clean / np.where(rms > 1e-9, rms, 1) + noise
        return NOMINAL_RMS * noisy

    def sound(self, rows: int) -> np.ndarray:
        return self.received(self.offsets(rows), self.gains(rows))

    def anything(self, rows: int) -> np.ndarray:
        """Faded links at any SNR and level, some of them outside the offset range."""
        rng = self.rng
        gains = complex_normal(rng, (rows, self.transmitters))
        noisy = self.received(1.1 * self.offsets(rows), gains, rng.uniform(-5, 50, rows))
        return noisy * 10 ** (rng.triangular(-50, 0, 15, (rows, 1)) / 20)

    def zeros(self, rows: int) -> np.ndarray:
        return np.zeros((rows, self.length), complex)

    def noise(self, rows: int) -> np.ndarray:
        return NOMINAL_RMS * complex_normal(self.rng, (rows, self.length))

    def last_bit(self, rows: int) -> np.ndarray:
        return _LSB * self._pairs(-1, 2, (rows, self.length))

    def faint(self, rows: int) -> np.ndarray:
        """Noiseless links of about the last bit, which leave next to no residual."""
        return self.noiseless(rows) / NOMINAL_RMS * _LSB * 2 ** self.rng.uniform(-1.5, 2, (rows, 1))

    def impulse(self, rows: int) -> np.ndarray:
        return self.noise(rows) * (np.arange(self.length) == self.rng.integers(self.length))

    def one_absent(self, rows: int) -> np.ndarray:
        present = np.arange(self.transmitters) != self.rng.integers(self.transmitters)
        return self.received(self.offsets(rows), self.gains(rows) * present)

    def noiseless(self, rows: int) -> np.ndarray:
        return self.received(self.offsets(rows), self.gains(rows), 200.0)

    def range_edge(self, rows: int) -> np.ndarray:
        ends = self.rng.integers(-1, 2, (rows, self.transmitters))
        return self.received(self.cfo_range * ends, self.gains(rows))

    def most_negative(self, rows: int) -> np.ndarray:
        return self.zeros(rows) - 1 - 1j

    def most_positive(self, rows: int) -> np.ndarray:
        return -self.most_negative(rows)

    def rails(self, rows: int) -> np.ndarray:
        return 2 * self._pairs(0, 2, (rows, self.length)) - 1 - 1j

    def short_of_rails(self, rows: int) -> np.ndarray:
        """Words that differ from a rail in one bit, and so must not count as clipped."""
        shape = (rows, self.length, 2)
        words = ((1 << 15) - 1) ^ (1 << self.rng.integers(15, size=shape))
        words = np.where(self.rng.random(shape) < 0.5, words, ~words)
        return (_LSB * words).view(complex)[..., 0]

    def clipped(self, rows: int) -> np.ndarray:
        return self.sound(rows) * 10 ** self.rng.uniform(0.5, 2, (rows, 1))

    def loudest_link(self, rows: int) -> np.ndarray:
        """One transmitter alone, hard-limited: the largest correlation there is."""
        alone = np.arange(self.transmitters) == self.rng.integers(self.transmitters)
        return 1e4 * self.received(self.offsets(rows), self.gains(rows) * alone)

    def phase_step(self, rows: int) -> np.ndarray:
        """A hard-limited link whose sign flips partway, for large moments over a small sum."""
        turn = self.rng.integers(self.length // 4, 3 * self.length // 4, (rows, 1))
        return self.loudest_link(rows) * np.where(np.arange(self.length) < turn, 1, -1)

    def spiked(self, rows: int) -> np.ndarray:
        """A hard-limited link with a few samples inverted, which cancelling it then doubles."""
        inverted = self.rng.random((rows, self.length)) < 2 / self.length
        return self.loudest_link(rows) * np.where(inverted, -1, 1)

    def opposed(self, rows: int) -> np.ndarray:
        """Hard-limited links of alternating sign at one offset. Nested pilots make it diverge."""
        signs = np.resize([-2, 2], self.transmitters)
        signs[0] = -1
        cfo = self.offsets(rows)[:, :1].repeat(self.transmitters, axis=1)
        return 1e4 * self.received(cfo, self.gains(rows)[:, :1] * signs)

    def _pairs(self, low: int, high: int, shape: tuple[int, ...]) -> np.ndarray:
        return self.rng.integers(low, high, (*shape, 2)).astype(float).view(complex)[..., 0]

    def nested(self, symbols: np.ndarray) -> np.ndarray:
        """Pilots that each send the first quarter of the one before."""
        windows = np.maximum(self.length >> (2 * np.arange(self.transmitters)), 2)
        return symbols * (np.arange(self.length) < windows[:, None])

    def near_ties(self, fraction: int) -> np.ndarray:
        """Pilots halfway between two words of ``fraction`` bits, or one of the port's bits above.

        Only there does a single low bit decide the rounding.
        """
        shape, step = (*self.pilots.shape, 2), 2.0**-fraction
        ties = (np.floor(self.rng.uniform(-2, 2, shape) / step) + 0.5) * step
        bit = 2.0 ** (self.rng.integers(PILOT_PORT.fraction, size=shape) - PILOT_PORT.fraction)
        above = (bit < step / 2) & (self.rng.random(shape) < 0.9)
        return (ties + bit * above).view(complex)[..., 0]

    def other_pilots(self, kind: int) -> np.ndarray:
        """Pilots in the units of their port: two sorts that work, and then hostile ones."""
        shape, rng = self.pilots.shape, self.rng
        qpsk = 2 * self._pairs(0, 2, shape) - 1 - 1j
        gaussian = complex_normal(rng, shape)
        late = np.arange(self.length) >= rng.integers(self.length // 2, self.length - 1)
        kinds = (
            qpsk,
            gaussian / component_peak(gaussian)[:, None],
            self.nested(qpsk[0].real + 0j),
            qpsk * late,
            2 * qpsk,
            qpsk * late[::-1] * 0.6,
            qpsk * (np.arange(self.transmitters) > 0)[:, None],
            np.broadcast_to(qpsk[0], shape) * rng.uniform(0.5, 2, (self.transmitters, 1)),
            2 * qpsk * (np.abs(np.arange(self.length) - self.length / 2) > 0.4 * self.length),
            qpsk * rng.uniform(0.01, 0.3, (self.transmitters, 1)),
        )
        return kinds[kind % len(kinds)]


Maker = Callable[[Signals, int], np.ndarray]
QUIET: tuple[Maker, ...] = (
    Signals.zeros, Signals.noise, Signals.last_bit, Signals.one_absent, Signals.impulse,
    Signals.faint,
)  # fmt: skip
LOUD: tuple[Maker, ...] = (
    Signals.most_negative, Signals.loudest_link, Signals.rails, Signals.phase_step,
    Signals.clipped, Signals.most_positive,
)  # fmt: skip
ORDINARY: tuple[Maker, ...] = (Signals.sound, Signals.noiseless, Signals.range_edge)
