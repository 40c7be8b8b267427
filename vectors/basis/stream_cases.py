"""The receiver's directed cases."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import cycle, islice

import numpy as np
from numpy.random import Generator

from ...model.arrays import complex_normal
from ...model.basis.streams import BasisStreams
from ...model.basis.tables import basis_packet
from ...model.basis.timing import stream_times
from ...model.iq import NOMINAL_RMS, pack_iq
from ..adapter import Case
from ..sage.signals import LOUD, ORDINARY, QUIET, Maker, Signals
from ..sequence import Idle, Offer, StreamSequence
from .signals import LinkSignals

_NOISE = NOMINAL_RMS * 10 ** (-30 / 20)


class StreamCases:
    """The directed cases of one receiver. A frame is a burst."""

    def __init__(self, ports: BasisStreams) -> None:
        self._ports, self._config, self._times = ports, ports.config, stream_times(ports.config)

    @property
    def cases(self) -> Mapping[str, Case]:
        """The cases by name, in order of importance."""
        return {
            "latency": self.latency,
            "interval": self.interval,
            "crowded": self.crowded,
            "streams": self.short_streams,
            "pilots": self.new_pilots,
            "full_scale": partial(self._each, (Signals.clipped, *LOUD)),
            "silence": partial(self._each, (Signals.one_absent, *QUIET)),
            "random": partial(self._each, (Signals.anything, *ORDINARY)),
        }

    def latency(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        """A converter at the highest rate, which must never be stalled. A lone link is slowest."""
        signals = LinkSignals(self._config, rng)
        makers = islice(cycle((Signals.one_absent, *ORDINARY)), min(frames, 8))
        samples = self._stream(rng, [maker(signals, 1)[0] for maker in makers], self._clear)
        tail = _NOISE * complex_normal(rng, (self._times.spacing,))
        beats, first = self._beats(rng, np.concatenate([samples, tail])), len(sequence.steps)
        sequence.offer(self._ports.samples.name, beats)
        pause = Idle(self._config.cycles_per_sample)
        name = self._ports.samples.name
        one_by_one = [
            step for k in range(len(beats)) for step in (Offer(name, beats[k : k + 1]), pause)
        ]
        sequence.steps[first:] = [*sequence.steps[first + 1 :], *one_by_one]

    def interval(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        """Bursts about as close as they may be, so that some are dropped, a sample each cycle."""
        rows = LinkSignals(self._config, rng).sound(1).repeat(max(frames, 2), axis=0)
        gaps = self._times.spacing + np.resize([2, 0, 0, -1, 1], len(rows))
        self._send(sequence, rng, self._stream(rng, list(rows), gaps, noise=0))

    def crowded(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        """Bursts at any distance and level, over DC and a carrier."""
        rows = LinkSignals(self._config, rng).sound(2 * frames + 1)
        rows *= 10 ** rng.uniform(-1, 0.2, (len(rows), 1))
        gaps = rng.uniform(0, 1, len(rows)) ** 2 * 1.5 * self._times.spacing
        samples = self._stream(rng, list(rows), gaps.astype(np.int64) + self._times.dead // 2)
        carrier = _NOISE * np.exp(2j * np.pi * rng.random() * np.arange(len(samples)))
        self._send(sequence, rng, samples + carrier + 0.1 * complex_normal(rng, (1,)))

    def short_streams(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        """Streams that end within a burst, or have only just begun, one after another."""
        signals, first = LinkSignals(self._config, rng), self._times.first_trigger
        for number in range(max(frames, 2)):
            samples = self._stream(rng, [signals.sound(1)[0]], self._clear)
            ends = (first + 2 * self._config.frame // 3, 1, rng.integers(first, len(samples)))
            early = rng.integers(2 * self._config.detector_window) * (number > 2)
            self._send(sequence, rng, samples[early:][: ends[number % 3]])

    def new_pilots(self, sequence: StreamSequence, rng: Generator, frames: int) -> None:
        """Other waveforms between streams, and a reset that keeps them."""
        ports, signals = self._ports, LinkSignals(self._config, rng)
        for kind in range(max(frames // 2, 1)):
            words = signals.other_packet(kind)
            self._load(sequence, words[: len(words) - (kind % 6 == 5)])
            if kind % 2:
                sequence.idle(8)
                sequence.reset()
            self._send(
                sequence, rng, self._stream(rng, list(signals.sound(min(frames, 2))), self._clear)
            )
            sequence.drain()
        sequence.send(ports.pilots.name, ports.pilots.beats(basis_packet(self._config).words))

    def begin_work(self, sequence: StreamSequence, rng: Generator) -> None:
        # A load and a stream never meet, since the cycle in which they did would decide a drop.
        ports, rows = self._ports, LinkSignals(self._config, rng).sound(3)
        if rng.random() < 0.25:
            sequence.offer(ports.pilots.name, ports.pilots.beats(basis_packet(self._config).words))
        else:
            gaps = np.array([2 * self._times.dead, self._clear, 0])
            sequence.offer(
                ports.samples.name, self._beats(rng, self._stream(rng, list(rows), gaps))
            )

    def resume_work(self, sequence: StreamSequence, rng: Generator) -> None:
        self._each(ORDINARY, sequence, rng, 1)

    @property
    def _clear(self) -> int:
        """A distance at which every burst is taken."""
        return self._times.spacing + self._config.frame

    def _each(
        self, makers: Sequence[Maker], sequence: StreamSequence, rng: Generator, frames: int
    ) -> None:
        signals = LinkSignals(self._config, rng)
        rows = [maker(signals, 1)[0] for maker in islice(cycle(makers), frames)]
        noise = _NOISE * 10 ** rng.uniform(-2.5, 0.5)
        self._send(sequence, rng, self._stream(rng, rows, self._clear, noise))

    def _stream(
        self, rng: Generator, rows: list[np.ndarray], gaps: np.ndarray | int, noise: float = _NOISE
    ) -> np.ndarray:
        """Noise with these bursts in it, each followed by the next after its gap."""
        gaps, length = np.full(len(rows), gaps), self._config.frame
        starts = self._times.first_trigger + np.cumsum(gaps) - gaps
        samples = noise * complex_normal(rng, (starts[-1] + 3 * length // 2,))
        for start, row in zip(starts, rows, strict=True):
            samples[start : start + length] += row
        return samples

    def _beats(self, rng: Generator, samples: np.ndarray) -> np.ndarray:
        """The beats, with a choice of link that changes at every sample and may name none."""
        links = rng.integers(8 * self._config.transmitters + 1, size=len(samples)) // 8
        return self._ports.stream_beats(pack_iq(samples), links)

    def _send(self, sequence: StreamSequence, rng: Generator, samples: np.ndarray) -> None:
        sequence.send(self._ports.samples.name, self._beats(rng, samples))

    def _load(self, sequence: StreamSequence, words: np.ndarray) -> None:
        sequence.send(self._ports.pilots.name, self._ports.pilots.beats(words))
