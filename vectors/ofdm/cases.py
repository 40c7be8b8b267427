"""The OFDM core's directed cases. Each sends whole streams, the most telling first."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from ...model.arrays import complex_normal
from ...model.iq import pack_iq
from ...model.ofdm.ports import FULL_WEIGHT
from ...model.ofdm.scoring import at_port
from ...model.ofdm.streams import OfdmStreams
from ...model.ofdm.timing import interval
from ..adapter import Case
from ..sequence import StreamSequence

Signal = tuple[np.ndarray, np.ndarray]
"""``[antennas, samples]`` with full scale at 1, and a mark for each sample."""

_BARE = {"gap": 0, "payload": 0, "paths": 0}


class OfdmCases(OfdmStreams):
    """The directed cases of one configuration."""

    @property
    def _closest(self) -> dict[str, int]:
        return _BARE | {"payload": self.config.least_gap}

    @property
    def cases(self) -> Mapping[str, Case]:
        """The cases by name, in order of importance."""
        names = ("latency", "interval", "edges", "full_scale", "weights", "no_packet", "random")
        names += ("late_agc",) * (self.config.agc_samples > 0) + (
            "folded",
        ) * self.config.fold_check
        return {name: getattr(self, "new_weights" if name == "weights" else name) for name in names}

    def latency(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        """Each packet meets an idle core."""
        self._send(sequence, self._packets(rng, frames, gap=interval(self.config)))

    def interval(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        """Preambles as close as they can be, which is faster than the estimator works."""
        self._send(sequence, self._packets(rng, max(frames, 2), **self._closest))

    def edges(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        """Streams that begin or end with a preamble, or inside one."""
        length, windows = self.config.preamble.length, self.config.windows
        first, end = windows[0].start, windows[-1].end
        spans = [(0, length), (0, 1), (first // 2, end - 1), (first, end), (first + 1, length)]
        spans += [sorted(rng.choice(length + 1, 2, replace=False)) for _ in range(frames)]
        for begin, stop in spans[: max(frames, 3)]:
            samples, marks = self._packets(rng, 1, **_BARE)
            self._send(sequence, (samples[:, begin:stop], marks[begin:stop]))

    def full_scale(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        """Packets that clip, and then the rails alone: constant, alternating and at random."""
        samples, marks = self._packets(rng, frames)
        length = self.config.preamble.length + self.config.dc_window
        rails = [
            np.full(length, -1 - 1j),
            np.resize([1 + 1j, -1 - 1j], length),
            np.resize(rng.choice([-1.0, 1.0], 2 * self.config.windows[0].period), 2 * length).view(
                complex
            ),
        ]
        loud = np.broadcast_to(np.concatenate(rails), (len(samples), 3 * length))
        marks = np.concatenate([marks, np.arange(3 * length) % length == 0])
        self._send(sequence, (np.concatenate([6 * samples, loud], axis=1), marks))

    def new_weights(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        """New weights between streams: unequal, all but one zero, all zero, and the largest."""
        antennas = self.config.antennas
        choices = [np.eye(antennas, dtype=int)[-1], rng.integers(1, FULL_WEIGHT, antennas)]
        choices += [np.zeros(antennas, int), np.full(antennas, FULL_WEIGHT)]
        for weights in choices[: max(frames, 2)]:
            sequence.drain()
            sequence.send(self.weights.name, self.weight_beat(weights))
            self._send(sequence, self._packets(rng, max(frames // 4, 1), noise_db=(10,)))

    def no_packet(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        """Silence, and then DC, a carrier, noise and noise of one unit."""
        shape = self.config.antennas, max(frames // 4, 1) * self.config.preamble.length
        carrier = np.exp(2j * np.pi * rng.uniform(-0.5, 0.5) * np.arange(shape[1]))
        others = [np.full(shape, 0.3 - 0.1j), np.broadcast_to(0.5 * carrier, shape)]
        others += [level * complex_normal(rng, shape) for level in (0.2, 2.0**-15)]
        self._send(sequence, (np.zeros(shape, complex), np.zeros(shape[1], bool)))
        marks = np.arange(4 * shape[1]) % shape[1] == 0
        self._send(sequence, (np.concatenate(others, axis=1), marks))

    def random(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        """Any SNR, level, spacing, offset and DC, with stray marks."""
        length = self.config.preamble.length
        pieces = [
            self._packets(
                rng, 2, rng.uniform(-2, 45), cfo=None, cfo_share=1.0, level_range_db=60,
                fading=True, gap=int(rng.integers(length)), payload=int(rng.integers(length)),
            )
            for _ in range(-(-frames // 2))
        ]  # fmt: skip
        samples, marks = (np.concatenate(each, axis=-1) for each in zip(*pieces, strict=True))
        dc = 0.1 * complex_normal(rng, (len(samples), 1))
        self._send(sequence, (samples + dc, marks | (rng.random(len(marks)) < 0.5 / length)))

    def late_agc(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        """Packets that begin with noise, weak or strong, for about as long as they may."""
        samples, marks = self._packets(rng, frames)
        most = self.config.preamble.fields[0].start + self.config.agc_samples
        for start in np.flatnonzero(marks):
            lost = samples[:, start : start + int(most * rng.uniform(0.7, 1.2))]
            lost[:] = 10 ** rng.uniform(-3, -0.5) * complex_normal(rng, lost.shape)
        self._send(sequence, (samples, marks))

    def folded(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        """Offsets beyond the range, and then weak packets, which are near the check's threshold."""
        beyond = rng.uniform(2 * self.config.preamble.cfo_range, 0.5)
        self._send(sequence, self._packets(rng, max(frames // 2, 1), cfo=beyond))
        self._send(sequence, self._packets(rng, max(frames // 2, 1), 5))

    def begin_work(self, sequence: StreamSequence, rng: Generator) -> None:
        sequence.offer(self.samples.name, self._beats(self._packets(rng, 3, **self._closest)))

    def resume_work(self, sequence: StreamSequence, rng: Generator) -> None:
        samples, marks = self._packets(rng, 1, **_BARE)
        self._send(sequence, (samples / 16, marks))

    def _packets(self, rng: Generator, count: int, snr_db: float = 25, **changes: Any) -> Signal:
        scenario = replace(self.config.scenario, **{"level_range_db": 0} | changes)
        drawn = self.config.replace(scenario=scenario).draw(count, snr_db, rng)
        return at_port(drawn), np.isin(np.arange(drawn.samples.shape[1]), drawn.start)

    def _beats(self, signal: Signal) -> np.ndarray:
        return self.sample_beats(pack_iq(signal[0].T), signal[1])

    def _send(self, sequence: StreamSequence, signal: Signal) -> None:
        sequence.send(self.samples.name, self._beats(signal))
